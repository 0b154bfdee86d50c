#include "host/report/terminal.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>

#include "host/base/processors.hpp"

namespace gfra::core {
namespace {

std::size_t columns_taken(char32_t character) {
  constexpr std::array<std::pair<char32_t, char32_t>, 7> kWide{{{0x1100, 0x115F},
                                                                {0x2E80, 0xA4CF},
                                                                {0xAC00, 0xD7A3},
                                                                {0xF900, 0xFAFF},
                                                                {0xFF00, 0xFF60},
                                                                {0x1F300, 0x1FAFF},
                                                                {0x20000, 0x3FFFD}}};
  if (character >= 0x300 && character < 0x370) return 0;  // An accent on the letter before.
  return std::ranges::any_of(
             kWide, [&](auto range) { return character >= range.first && character <= range.second; })
             ? 2
             : 1;
}

std::string wrapped_line(std::string_view line, std::size_t width) {
  const std::size_t start = std::min(line.find_first_not_of(' '), line.size());
  const std::size_t value = line.find_first_not_of(' ', line.find("  ", start));
  const std::size_t indent = value < width / 2 ? value : start;
  std::string text(line.substr(0, indent));
  std::size_t used = indent;
  for (line.remove_prefix(indent); !line.empty();) {
    // A word with the gap before it.
    std::string_view word = line.substr(0, line.find(' ', line.find_first_not_of(' ')));
    line.remove_prefix(word.size());
    if (used > indent && used + display_width(word) > width) {
      word.remove_prefix(std::min(word.find_first_not_of(' '), word.size()));
      text += "\n" + std::string(indent, ' ');
      used = indent;
    }
    text += word;
    used += display_width(word);
  }
  return text;
}

}  // namespace

std::size_t text_width() {
  constexpr unsigned kLeast = 40;
  winsize window{};
  const bool known = ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col != 0;
  return std::max(environment_number("COLUMNS").value_or(known ? window.ws_col : 80U), kLeast);
}

char32_t take_character(std::string_view& text) {
  constexpr char32_t kReplacement = 0xFFFD;
  constexpr std::array<char32_t, 5> kLeastOfLength{0, 0, 0x80, 0x800, 0x10000};
  const auto first = static_cast<unsigned char>(text.front());
  const auto length = static_cast<std::size_t>(std::countl_one(first));
  text.remove_prefix(1);
  if (length == 0) return first;
  if (length == 1 || length > 4) return kReplacement;
  char32_t character = first & (0x7FU >> length);
  for (std::size_t taken = 1; taken < length; ++taken, text.remove_prefix(1)) {
    if (text.empty() || (text.front() & 0xC0) != 0x80) return kReplacement;
    character = (character << 6) | (static_cast<unsigned char>(text.front()) & 0x3FU);
  }
  const bool surrogate = character >= 0xD800 && character < 0xE000;
  return character < kLeastOfLength.at(length) || character > 0x10FFFF || surrogate ? kReplacement
                                                                                    : character;
}

std::size_t display_width(std::string_view text) {
  std::size_t width = 0;
  while (!text.empty()) width += columns_taken(take_character(text));
  return width;
}

std::string wrapped(std::string_view text, std::size_t width) {
  std::string result;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    result += display_width(line) <= width ? std::string(line) : wrapped_line(line, width);
    result += text.substr(line.size(), 1);
    text.remove_prefix(std::min(line.size() + 1, text.size()));
  }
  return result;
}

}  // namespace gfra::core
