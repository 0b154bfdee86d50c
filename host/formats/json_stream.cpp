#include "host/formats/json_stream.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

/// The file's characters. Those since the start of the document are kept, so that it can be gone back to.
class Characters {
 public:
  explicit Characters(LineReader& lines) : lines_(lines) {}

  /// What the parser reads through. One with no source is the end.
  struct Iterator {
    using iterator_category = std::input_iterator_tag;
    using value_type = char;
    using difference_type = std::ptrdiff_t;
    using pointer = const char*;
    using reference = char;

    Characters* source = nullptr;

    char operator*() const { return source->current(); }
    Iterator& operator++() {
      source->advance();
      return *this;
    }
    bool operator==(const Iterator& /*end*/) const { return source->at_end(); }
  };

  [[nodiscard]] std::uint64_t line() const { return line_; }
  [[nodiscard]] std::size_t bytes_kept() const { return at_ - mark_; }
  bool at_end() { return at_ == text_.size() && !read_piece(); }

  /// Up to the end of the line, or at least some hundreds of bytes of it.
  std::string_view rest_of_line() {
    constexpr std::size_t kEnough = 1024;
    while (text_.size() - at_ < kEnough && text_.find('\n', at_) == std::string::npos && read_piece()) {
    }
    const std::string_view rest = std::string_view(text_).substr(at_, kEnough);
    return rest.substr(0, rest.find('\n'));
  }

  /// Python writes NaN and Infinity for a missing number, though JSON has neither. They are read as null.
  char current() {
    if (in_string_ || (text_[at_] != 'N' && text_[at_] != 'I' && text_[at_] != '-')) return text_[at_];
    const std::string_view rest = rest_of_line();
    for (const std::string_view word : {"NaN", "Infinity", "-Infinity"}) {
      if (!rest.starts_with(word)) continue;
      text_.replace(at_, word.size(), "null");
      break;
    }
    return text_[at_];
  }

  void advance() {
    const char c = text_[at_++];
    line_ += c == '\n' ? 1 : 0;
    in_string_ = c != '\n' && in_string_ != (c == '"' && !escaped_);
    escaped_ = c == '\\' && !escaped_;
  }
  void skip(std::size_t bytes) { at_ += bytes; }

  /// Forgets all before here.
  void mark() {
    mark_ = at_;
    marked_line_ = line_;
  }

  /// Goes back to the line after the mark's.
  void rewind_to_next_line() {
    at_ = mark_;
    line_ = marked_line_;
    for (const std::uint64_t line = line_; line_ == line && !at_end(); mark()) advance();
  }

 private:
  bool read_piece() {
    std::string_view piece;
    if (!lines_.next_piece(piece)) return false;
    if (bytes_kept() > limits::kLogRecordBytes) {
      refuse("{}:{}: one record is larger than the limit of {} MiB; check that it is a log of packets",
             lines_.name(), marked_line_, limits::kLogRecordBytes >> 20);
    }
    text_.erase(0, mark_);
    at_ -= std::exchange(mark_, 0);
    text_.append(piece).append(lines_.piece_ended_line() ? "\n" : "");
    return at_ < text_.size() || read_piece();
  }

  LineReader& lines_;
  std::string text_;
  std::size_t at_ = 0;
  std::size_t mark_ = 0;
  std::uint64_t line_ = 1;
  std::uint64_t marked_line_ = 1;
  bool in_string_ = false;
  bool escaped_ = false;
};

/// Builds one document from the parser's events, and hands out parts of it if it grows large.
class DocumentBuilder {
 public:
  DocumentBuilder(Characters& characters, JsonVisitor& visitor)
      : characters_(characters), visitor_(visitor) {}

  /// False if it is damaged.
  bool parse() {
    const bool whole = nlohmann::json::sax_parse(Characters::Iterator{&characters_}, Characters::Iterator(),
                                                 this, nlohmann::json::input_format_t::json, false);
    if (whole) hand_out();
    return whole;
  }

  /// Hands out the elements that were complete before the damage.
  void salvage() {
    const auto array = std::ranges::find_if(open_, [&](const JsonNode* node) { return is_streamed(node); });
    if (array == open_.end()) return;
    if (array + 1 != open_.end()) (*array)->children.pop_back();
    open_.erase(array + 1, open_.end());
    hand_out();
  }

  [[nodiscard]] bool handed_out_some() const { return handed_out_some_; }
  [[nodiscard]] bool too_deep() const { return open_.size() > limits::kNesting; }

  // The parser's events.
  bool null() { return add(JsonNode::Kind::null, {}); }
  bool boolean(bool value) { return add(JsonNode::Kind::scalar, value ? "true" : "false"); }
  bool number_integer(std::int64_t value) { return add(JsonNode::Kind::scalar, std::to_string(value)); }
  bool number_unsigned(std::uint64_t value) { return add(JsonNode::Kind::scalar, std::to_string(value)); }
  bool number_float(double value, const std::string& text) {
    const bool long_integer = std::all_of(text.begin() + 1, text.end(), is_digit);
    return add(JsonNode::Kind::scalar, long_integer ? text : nlohmann::json(value).dump());
  }
  bool string(std::string& value) { return add(JsonNode::Kind::scalar, std::string(trimmed(value))); }
  static bool binary(nlohmann::json::binary_t& /*value*/) { return false; }
  bool key(std::string& name) {
    key_ = name;
    return true;
  }
  bool start_object(std::size_t /*size*/) { return open(JsonNode::Kind::object); }
  bool start_array(std::size_t /*size*/) { return open(JsonNode::Kind::array); }
  bool end_object() { return close(); }
  bool end_array() { return close(); }
  static bool parse_error(std::size_t /*at*/, const std::string& /*token*/, const std::exception& /*error*/) {
    return false;
  }

 private:
  bool add(JsonNode::Kind kind, std::string text) {
    JsonNode node{kind, characters_.line(), std::exchange(key_, {}), std::move(text)};
    (open_.empty() ? root_ : open_.back()->children.emplace_back()) = std::move(node);
    return true;
  }

  bool open(JsonNode::Kind kind) {
    add(kind, {});
    open_.push_back(open_.empty() ? &root_ : &open_.back()->children.back());
    return !too_deep();
  }

  /// Whether the elements of this open node may be handed out and dropped: it is the root array, or the
  /// outermost array within a document.
  [[nodiscard]] bool is_streamed(const JsonNode* node) const {
    const auto is_array = [](const JsonNode* open) { return open->kind == JsonNode::Kind::array; };
    const auto outermost = std::find_if(open_.begin() + 1, open_.end(), is_array);
    return is_array(node) && (node == &root_ || node == *outermost);
  }

  bool close() {
    open_.pop_back();
    if (open_.empty()) return true;
    // Within a document that could be one line of many, wait as long as a line may be, so that damage to
    // it costs that line and not the file.
    const std::size_t enough = handed_out_some_ || open_.size() == 1 ? 1 << 14 : limits::kLogLineBytes;
    if (characters_.bytes_kept() < enough || !is_streamed(open_.back())) return true;
    hand_out();
    open_.back()->children.clear();
    handed_out_some_ = true;
    characters_.mark();
    return true;
  }

  void hand_out() {
    std::vector<JsonNode>& elements = root_.children;
    const auto is_record = [](const JsonNode& node) { return node.kind >= JsonNode::Kind::object; };
    const bool list_of_documents =
        root_.kind == JsonNode::Kind::array && (elements.empty() || is_record(elements[0]));
    if (!list_of_documents) return visitor_.document(root_, !open_.empty());
    const bool last_is_open = open_.size() > 1;
    for (JsonNode& element : elements)
      visitor_.document(element, last_is_open && &element == &elements.back());
    if (!last_is_open) return;
    // The element that is still being read moves to the front. Its children stay where they are.
    elements.erase(elements.begin(), elements.end() - 1);
    open_[1] = elements.data();
  }

  Characters& characters_;
  JsonVisitor& visitor_;
  JsonNode root_;
  std::vector<JsonNode*> open_;  ///< From the root inwards.
  std::string key_;
  bool handed_out_some_ = false;
};

class DocumentFinder {
 public:
  DocumentFinder(LineReader& lines, JsonVisitor& visitor)
      : name_(lines.name()), characters_(lines), visitor_(visitor) {}

  void read() {
    while (!characters_.at_end()) {
      characters_.mark();
      const std::string_view rest = characters_.rest_of_line();
      if (rest.empty()) {
        end_line();
        continue;
      }
      const std::size_t start = find_json_start(rest);
      if (start == std::string_view::npos || (in_damaged_document_ && rest[0] != '{')) {
        line_has_text_ = line_has_text_ || rest.find_first_not_of(" \t,]\x1E") != std::string_view::npos;
        characters_.skip(rest.size());
        continue;
      }
      const bool over_lines = trimmed(rest.substr(start)) == "{";
      visitor_.prefix(trimmed(rest.substr(0, start)));
      characters_.skip(start);
      read_document(over_lines);
    }
    end_line();
  }

 private:
  void end_line() {
    if (line_has_text_ && !line_has_document_ && !in_damaged_document_)
      visitor_.damage(characters_.line(), "not a JSON object");
    line_has_text_ = line_has_document_ = false;
    if (!characters_.at_end()) characters_.advance();
  }

  void read_document(bool over_lines) {
    characters_.mark();
    const std::uint64_t first_line = characters_.line();
    DocumentBuilder builder(characters_, visitor_);
    line_has_document_ = builder.parse();
    in_damaged_document_ = false;
    if (line_has_document_) return;
    const std::uint64_t last_line = characters_.line();
    if (builder.too_deep() && (last_line == first_line || builder.handed_out_some())) {
      refuse("{}:{}: nested deeper than the limit of {} levels; look for a missing bracket", name_, last_line,
             limits::kNesting);
    }
    line_has_text_ = false;
    if (!builder.handed_out_some()) {
      visitor_.damage(first_line, "not a JSON object");
      characters_.rewind_to_next_line();
      in_damaged_document_ = over_lines;
      return;
    }
    if (!characters_.at_end()) {
      refuse(
          "{}:{}: not valid JSON, inside the array that starts on line {}; repair it, or export the log "
          "again",
          name_, last_line, first_line);
    }
    builder.salvage();
    visitor_.damage(last_line - 1, "the file ends before its array does");
  }

  std::string name_;
  Characters characters_;
  JsonVisitor& visitor_;
  bool line_has_text_ = false;
  bool line_has_document_ = false;
  /// One that is spread over lines, whose inner objects are no documents.
  bool in_damaged_document_ = false;
};

}  // namespace

std::size_t find_json_start(std::string_view line) {
  for (std::size_t at = line.find_first_of("{["); at != std::string_view::npos;
       at = line.find_first_of("{[", at + 1)) {
    const std::size_t next = line.find_first_not_of(" \t", at + 1);
    if (next == std::string_view::npos) return at;
    if (line[at] == '{' ? contains("\"}", line.substr(next, 1)) : line[next] == '{') return at;
    // Brackets in a prefix are common, so other arrays count only at the start of the line.
    if (line[at] == '[' && trimmed(line.substr(0, at)).empty() && contains("[]\"", line.substr(next, 1)))
      return at;
  }
  return std::string_view::npos;
}

void stream_json(LineReader& lines, JsonVisitor& visitor) { DocumentFinder(lines, visitor).read(); }

}  // namespace gfra::core
