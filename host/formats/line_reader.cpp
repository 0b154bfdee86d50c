#include "host/formats/line_reader.hpp"

#include <algorithm>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/formats/binary_formats.hpp"

namespace gfra::core {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
constexpr std::string_view kEndOfDosFile = "\x1A";

/// From the byte-order mark, or from where the zeros fall in a first character that is ASCII.
const char* wide_encoding(std::string_view start) {
  if (start.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (start.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (start.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (start.size() < 2 || (start[0] == 0) == (start[1] == 0)) return nullptr;
  return start[1] == 0 ? "UTF-16LE" : "UTF-16BE";
}

bool is_utf8(std::string_view text) {
  for (std::size_t at = 0; at < text.size();) {
    const auto lead = static_cast<unsigned char>(text[at++]);
    if (lead < 0x80) continue;
    if (lead < 0xC2 || lead > 0xF4) return false;
    const unsigned following = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3;
    unsigned code = lead & (0x3FU >> following);
    for (unsigned i = 0; i < following; ++i, ++at) {
      if (at == text.size() || (text[at] & 0xC0) != 0x80) return false;
      code = (code << 6) | (static_cast<unsigned char>(text[at]) & 0x3FU);
    }
    const unsigned least = following == 1 ? 0x80 : following == 2 ? 0x800 : 0x10000;
    if (code < least || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) return false;
  }
  return true;
}

/// Where the character that holds byte `at` starts.
std::size_t start_of_character(std::string_view text, std::size_t at) {
  for (int back = 0; back < 3 && (text[at] & 0xC0) == 0x80; ++back) --at;
  return at;
}

/// Moves all that can be converted from `from` to the end of `to`. False at a byte that cannot be.
bool convert(iconv_t converter, std::string& from, std::string& to) {
  const std::size_t before = to.size();
  to.resize(before + 3 * from.size());
  char* in = from.data();
  char* out = to.data() + before;
  std::size_t in_left = from.size();
  std::size_t out_left = to.size() - before;
  const bool valid =
      iconv(converter, &in, &in_left, &out, &out_left) != static_cast<std::size_t>(-1) || errno == EINVAL;
  to.resize(to.size() - out_left);
  from.erase(0, from.size() - in_left);
  return valid;
}

}  // namespace

LineReader::LineReader(ByteSource source, std::size_t longest_line)
    : source_(std::move(source)), longest_line_(longest_line) {
  source_.read_more(raw_);
  refuse_binary_format(name(), raw_);
  if (const char* encoding = wide_encoding(raw_)) wide_ = converter_from(encoding);
}

LineReader::Converter LineReader::converter_from(const char* encoding) const {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    refuse("{}: this system cannot read {}; save the file as UTF-8", name(), encoding);
  }
  return Converter(converter);
}

bool LineReader::fill() {
  text_.erase(0, std::exchange(position_, 0));
  const std::size_t before = text_.size();
  const bool more = source_.read_more(raw_);
  if (!wide_) {
    text_ += raw_;
    raw_.clear();
  } else if (!convert(wide_.get(), raw_, text_) || (!more && !raw_.empty())) {
    refuse("{}: damaged UTF-16 or UTF-32 near line {}; save the file as UTF-8", name(), line_number_);
  }
  if (text_.find('\0', before) != std::string::npos)
    refuse("{}: holds zero bytes, so it is not a text file", name());
  return more || text_.size() > before;
}

bool LineReader::next(std::string_view& line) { return take(line, longest_line_, false); }

bool LineReader::next_piece(std::string_view& piece) { return take(piece, 1 << 16, true); }

/// Takes the text up to the next line end. If that is over `longest`, cuts it or refuses it.
bool LineReader::take(std::string_view& line, std::size_t longest, bool cut) {
  line_number_ += in_line_ ? 0 : 1;
  in_line_ = false;
  std::size_t length = 0;
  for (;;) {
    if (after_return_ && position_ < text_.size()) {
      after_return_ = false;
      if (text_[position_] == '\n') ++position_;
    }
    const std::string_view rest = std::string_view(text_).substr(position_);
    while (length < rest.size() && rest[length] != '\n' && rest[length] != '\r') ++length;
    if (length > longest && cut) {
      length = start_of_character(rest, longest);
      in_line_ = true;
      break;
    }
    if (length > longest) {
      refuse("{}:{}: the line is longer than the limit of {} MiB; check that it is the right file", name(),
             line_number_, longest >> 20);
    }
    if (length < rest.size()) break;
    if (fill()) continue;
    if (length == 0) return false;
    break;
  }
  line = std::string_view(text_).substr(position_, length);
  after_return_ = position_ + length < text_.size() && text_[position_ + length] == '\r';
  position_ = std::min(position_ + length + (in_line_ ? 0 : 1), text_.size());
  // On any line, since files that were joined have a mark at each seam.
  while (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
  if (line == kEndOfDosFile) line = {};
  line = as_utf8(line);
  return true;
}

std::string_view LineReader::as_utf8(std::string_view line) {
  guessed_ = !is_utf8(line);
  if (!guessed_) return line;
  if (!code_page_) code_page_ = converter_from("WINDOWS-1252");
  std::string bytes(line);
  recoded_.clear();
  // Five bytes mean nothing there. They keep their numbers, so different names stay different.
  while (!convert(code_page_.get(), bytes, recoded_)) {
    recoded_ += {'\xC2', bytes.front()};
    bytes.erase(0, 1);
  }
  return recoded_;
}

std::vector<std::string> LineReader::peek_lines(std::size_t count) {
  constexpr std::size_t kMostBytes = 1 << 18;
  while (text_.size() - position_ <= kMostBytes && fill()) {
  }
  std::string_view rest = std::string_view(text_).substr(position_);
  const bool cut = rest.size() > kMostBytes;
  if (cut) rest = rest.substr(0, start_of_character(rest, kMostBytes));
  std::vector<std::string> lines;
  while (lines.size() < count && !rest.empty()) {
    const std::size_t end = std::min(rest.find_first_of("\r\n"), rest.size());
    std::string_view line = rest.substr(0, end);
    while (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
    lines.emplace_back(line == kEndOfDosFile ? "" : as_utf8(line));
    rest.remove_prefix(std::min(end + (rest.substr(end).starts_with("\r\n") ? 2 : 1), rest.size()));
  }
  return lines;
}

std::string LineReader::read_all() {
  check_size();
  std::string text;
  for (std::string_view piece; next_piece(piece);) {
    check_file_size(name(), text.size() + piece.size());
    text += piece;
    if (piece_ended_line()) text += '\n';
  }
  return text;
}

}  // namespace gfra::core
