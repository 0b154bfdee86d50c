// A packet log as JSON. A document is one packet, or holds an array of them. A packet in an array may leave
// its device, or a column that `where` tests, to the object around it.

#include <algorithm>
#include <charconv>
#include <span>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/csv.hpp"
#include "host/formats/json_stream.hpp"
#include "host/logs/log_rows.hpp"

namespace gfra::core {
namespace {

using Kind = JsonNode::Kind;

/// A path such as rx[*].rssi. The step * stands for every element or member.
class JsonPath {
 public:
  explicit JsonPath(const LogColumn& column) : name_(column.name) {
    std::string path = name_.starts_with("$.") ? name_.substr(2) : name_;
    for (std::size_t at = path.find("[]"); at != std::string::npos; at = path.find("[]"))
      path.insert(at + 1, "*");
    std::erase(path, ']');
    std::ranges::replace(path, '[', '.');
    steps_ = split(path, '.');
    std::erase(steps_, "");
  }

  /// Calls `visit` with each node at the path. A key that is spelt as the whole path is taken first.
  void for_each(JsonNode& root, const auto& visit) const {
    const auto flat = std::ranges::find(root.children, name_, &JsonNode::key);
    if (root.kind == Kind::object && flat != root.children.end()) return visit(*flat);
    follow(root, steps_, visit);
  }

  /// The first text or number at the path, or null.
  const std::string* text_in(JsonNode& root) const {
    const std::string* text = nullptr;
    for_each(root, [&](const JsonNode& node) {
      text = text == nullptr && node.kind == Kind::scalar ? &node.text : text;
    });
    return text;
  }

 private:
  static JsonNode* child(JsonNode& node, const std::string& step) {
    if (node.kind == Kind::array) {
      std::size_t index = 0;
      const auto [end, error] = std::from_chars(step.data(), step.data() + step.size(), index);
      const bool there =
          error == std::errc() && end == step.data() + step.size() && index < node.children.size();
      return there ? &node.children[index] : nullptr;
    }
    auto found = std::ranges::find(node.children, step, &JsonNode::key);
    if (found == node.children.end())
      found = std::ranges::find(node.children, column_key(step),
                                [](const JsonNode& member) { return column_key(member.key); });
    return found == node.children.end() ? nullptr : &*found;
  }

  static void follow(JsonNode& node, std::span<const std::string> steps, const auto& visit) {
    if (steps.empty()) return visit(node);
    if (steps[0] == "*") {
      for (JsonNode& each : node.children) follow(each, steps.subspan(1), visit);
    } else if (JsonNode* const next = child(node, steps[0])) {
      follow(*next, steps.subspan(1), visit);
    }
  }

  std::string name_;
  std::vector<std::string> steps_;
};

class JsonRows : public JsonVisitor {
 public:
  JsonRows(const LineReader& lines, const LogColumns& columns, LogStructure& structure, const VisitRow& visit)
      : lines_(lines), columns_(columns), structure_(structure), visit_(visit) {
    for (const LogColumn& column : columns.all()) {
      paths_.emplace_back(column);
      if (lower_case(column.name.substr(0, column.name.find('['))) == "topic")
        topic_columns_.push_back(column.name);
    }
    if (columns.rows) rows_.emplace(*columns.rows);
  }

  /// An MQTT client prints a message's topic last before it, perhaps after a time.
  void prefix(std::string_view text) override {
    if (!topic_columns_.empty()) topic_ = text.substr(0, text.find_last_not_of(":,;\t ") + 1);
    std::size_t slash = topic_.find('/');
    // One that lies between digits is a date's.
    while (slash > 0 && slash < topic_.size() && is_digit(topic_[slash - 1]) && is_digit(topic_[slash + 1]))
      slash = topic_.find('/', slash + 1);
    const std::size_t space = topic_.find_last_of(" \t", slash);
    if (space != std::string::npos) topic_.erase(0, space + 1);
  }

  void document(JsonNode& root, bool unfinished) override {
    if (!unfinished && root.kind == Kind::object) add_topic(root);
    enclosing_.clear();
    if (rows_) {
      read_named_arrays(root);
    } else if (has_time(root) && has_device(root) && structure_.rows_path.value_or("").empty()) {
      if (!unfinished) read_whole_document(root);
      return;
    } else {
      find_arrays(root, "");
    }
    if (unfinished || std::exchange(held_packets_, false)) return;
    if (rows_ || !structure_.rows_path.value_or("").empty()) return leave_out(root);
    fill(root);
    if (structure_.rows_path || row_.left_out) return visit_(row_);
    if (undecided_++ == 0) first_undecided_ = row_;
  }

  /// Documents that came before any packet are faulty packets only if packets turned out not to be in arrays.
  void finish() {
    first_undecided_.left_out = !structure_.rows_path.value_or("").empty();
    for (; undecided_ > 0; --undecided_) visit_(first_undecided_);
  }

  void damage(std::uint64_t line, const char* what) override {
    LogRow row;
    row.line = line;
    row.flaw = what;
    visit_(row);
  }

 private:
  [[nodiscard]] const JsonPath& device_path() const { return paths_[columns_.time.size()]; }
  bool has_time(JsonNode& node) const { return paths_[0].text_in(node) != nullptr; }
  bool has_device(JsonNode& node) const { return device_path().text_in(node) != nullptr; }

  /// `topic` is a column unless the document has its own, and `topic[1]` is its second level.
  void add_topic(JsonNode& root) const {
    for (const std::string& name : topic_columns_) {
      const std::string* const own = JsonPath({"", "topic"}).text_in(root);
      std::string text = own != nullptr ? *own : topic_;
      if (const std::size_t bracket = name.find('['); bracket != std::string::npos) {
        std::size_t level = std::string::npos;
        std::from_chars(name.data() + bracket + 1, name.data() + name.size(), level);
        const std::vector<std::string> levels = split(text, '/');
        text = level < levels.size() ? levels[level] : "";
      }
      if (!text.empty()) root.children.push_back({Kind::scalar, root.line, name, text});
    }
  }

  /// Protocol Buffers leave out a field that is zero or false. Returns that value if the filter wants it.
  std::string_view left_out_value(const RowFilter& filter, const JsonNode& packet) {
    for (const std::string_view zero : {"0", "false"}) {
      if (!filter.accepts(zero)) continue;
      if (!std::exchange(structure_.took_missing_for_zero, true))
        structure_.warnings.push_back(
            fmt::format("{}:{}: has no {}, which is taken to be {}, as Protocol Buffers write that; if such "
                        "rows are other events, "
                        "leave them out by another column in activity.where",
                        lines_.name(), packet.line, shown(filter.column.name), zero));
      return zero;
    }
    return {};
  }

  void read_whole_document(JsonNode& root) {
    const bool first = !structure_.rows_path;
    structure_.rows_path = "";
    for (JsonNode& member : first ? std::span(root.children) : std::span<JsonNode>()) {
      if (member.kind != Kind::array || member.children.empty()) continue;
      if (!has_time(member.children[0]) || !has_device(member.children[0])) continue;
      structure_.warnings.push_back(fmt::format(
          "{0}:{1}: the document is read as one packet, though its array {2} has times and devices too; if "
          "those are the packets, set activity.rows = {2}",
          lines_.name(), root.line, shown(member.key)));
    }
    emit(root);
  }

  void read_named_arrays(JsonNode& root) {
    enclosing_.push_back(&root);
    rows_->for_each(root, [&](JsonNode& node) {
      if (node.kind < Kind::object) return;
      structure_.rows_path = columns_.rows->name;
      // Some stores keep a list as an object, with a made-up key for each member.
      const auto is_packet = [&](JsonNode& member) {
        return member.kind >= Kind::object && has_time(member);
      };
      const bool list = node.kind == Kind::array
                            ? !has_time(node)
                            : !has_time(node) && std::ranges::any_of(node.children, is_packet);
      held_packets_ = true;
      if (!list) emit(node);
      for (JsonNode& element : list ? std::span(node.children) : std::span<JsonNode>()) emit(element);
      node = {.key = node.key};
    });
  }

  /// Looks through `node` for arrays whose elements are packets, and reads them.
  void find_arrays(JsonNode& node, const std::string& path) {
    if (node.kind == Kind::array &&
        std::ranges::any_of(node.children, [&](JsonNode& each) { return is_packet(each); })) {
      claim_path(path.empty() ? "[*]" : path, node.line);
      held_packets_ = true;
      for (JsonNode& element : node.children) emit(element);
      node.children.clear();
      return;
    }
    enclosing_.push_back(&node);
    for (JsonNode& child : node.children) {
      if (child.kind < Kind::object) continue;
      find_arrays(child, node.kind == Kind::array ? path + "[*]"
                         : path.empty()           ? child.key
                                                  : path + "." + child.key);
    }
    enclosing_.pop_back();
  }

  /// It has a time or a device of its own, and the other is in it or around it. Where whole documents have
  /// been packets, their arrays are of gateways and the like.
  bool is_packet(JsonNode& element) const {
    if (element.kind < Kind::object || (structure_.rows_path && structure_.rows_path->empty())) return false;
    return (has_time(element) || has_device(element)) && inherited(paths_[0], element) != nullptr &&
           inherited(device_path(), element) != nullptr;
  }

  void claim_path(const std::string& path, std::uint64_t line) {
    if (structure_.rows_path.value_or(path) != path) {
      refuse("{}:{}: has packets in {} and in {}; set activity.rows to the one that you mean", lines_.name(),
             line, shown(*structure_.rows_path), shown(path));
    }
    structure_.rows_path = path;
  }

  const std::string* inherited(const JsonPath& path, JsonNode& packet) const {
    const std::string* text = path.text_in(packet);
    for (auto around = enclosing_.rbegin(); text == nullptr && around != enclosing_.rend(); ++around) {
      if ((*around)->kind == Kind::object) text = path.text_in(**around);
    }
    return text;
  }

  /// For the message about a missing column: the paths of the first document's values.
  static void note_names(const JsonNode& node, const std::string& path, std::vector<std::string>& names) {
    constexpr std::size_t kMostNames = 30;
    if (node.kind < Kind::object && names.size() < kMostNames) names.push_back(path);
    if (node.kind == Kind::array && !node.children.empty()) note_names(node.children[0], path + "[0]", names);
    if (node.kind != Kind::object) return;
    for (const JsonNode& member : node.children)
      note_names(member, path.empty() ? member.key : path + "." + member.key, names);
  }

  /// A document with no array of packets, in a log whose packets are in arrays: a gateway's statistics, say.
  void leave_out(const JsonNode& root) {
    if (!structure_.rows_path && structure_.names.empty()) note_names(root, "", structure_.names);
    LogRow row;
    row.line = root.line;
    row.left_out = true;
    visit_(row);
  }

  void emit(JsonNode& packet) {
    fill(packet);
    visit_(row_);
  }

  void fill(JsonNode& packet) {
    if (!std::exchange(emitted_, true) && std::ranges::count(structure_.seen, true) == 0) {
      structure_.names.clear();
      note_names(packet, "", structure_.names);
    }
    if (!obvious_counter_ && ++packets_ <= kPacketsToFindCounterIn) look_for_counter(packet);
    row_.line = packet.line;
    row_.guessed_code_page = lines_.guessed_code_page();
    // A time is taken from around a packet only if no packet has one of its own: it may be an export's.
    packets_have_times_ = packets_have_times_ || (structure_.rows_path && has_time(packet));
    const bool inherits_time = !packets_have_times_ || columns_.time.size() > 1;
    const bool has_packet_fields = !columns_.where.empty() && inherited(device_path(), packet) != nullptr;
    std::size_t next = 0;
    row_.fill(columns_, [&]() -> std::string_view {
      const std::string* const text =
          next > 0 || inherits_time ? inherited(paths_[next], packet) : paths_[next].text_in(packet);
      if (text != nullptr) structure_.seen[next] = true;
      const std::size_t from_end = paths_.size() - next++;
      if (text == nullptr && from_end <= columns_.where.size() && has_packet_fields)
        return left_out_value(columns_.where[columns_.where.size() - from_end], packet);
      return text == nullptr ? std::string_view() : *text;
    });
    if (columns_.level) {
      paths_[columns_.time.size() + columns_.device.size()].for_each(packet, [&](const JsonNode& node) {
        if (node.kind == Kind::scalar) row_.levels.push_back(node.text);
      });
    }
    if (const std::string* const text = obvious_counter_ ? obvious_counter_->text_in(packet) : nullptr)
      row_.counter = *text;
  }

  void look_for_counter(const JsonNode& packet) {
    std::vector<std::string> names;
    note_names(packet, "", names);
    if (const std::optional<std::size_t> found = structure_.find_obvious_counter(columns_, names))
      obvious_counter_.emplace(LogColumn{"", names[*found]});
  }

  const LineReader& lines_;
  const LogColumns& columns_;
  LogStructure& structure_;
  const VisitRow& visit_;
  std::vector<JsonPath> paths_;  ///< For each of `LogColumns::all()`.
  std::optional<JsonPath> rows_;
  std::vector<std::string> topic_columns_;
  std::string topic_;  ///< Of the document in hand, if a column wants it.
  /// Some servers leave out a counter of zero, so the first packet may not show it.
  static constexpr std::uint64_t kPacketsToFindCounterIn = 20;
  std::uint64_t packets_ = 0;
  std::optional<JsonPath> obvious_counter_;
  /// The nodes around the array that is being read, from the root inwards.
  std::vector<JsonNode*> enclosing_;
  bool held_packets_ = false;  ///< The document that is being read has had an array of them.
  bool packets_have_times_ = false;
  bool emitted_ = false;
  LogRow row_;
  std::uint64_t undecided_ = 0;
  LogRow first_undecided_;
};

}  // namespace

void read_json_rows(LineReader lines, const LogColumns& columns, LogStructure& structure,
                    const VisitRow& visit) {
  JsonRows rows(lines, columns, structure, visit);
  stream_json(lines, rows);
  rows.finish();
}

}  // namespace gfra::core
