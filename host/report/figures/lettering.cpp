#include "host/report/figures/lettering.hpp"

#include <fmt/format.h>

#include <charconv>
#include <sstream>
#include <utility>

#include "host/base/process.hpp"
#include "host/formats/output_file.hpp"
#include "host/report/terminal.hpp"

namespace gfra::core {
namespace {

/// fontconfig gives each font's characters as ranges in hexadecimal: 20-7e a0 a2-17f.
std::vector<bool> characters_in_fonts() {
  const std::optional<ProcessResult> listed = run_process({"fc-list", "--format", "%{charset}\n"}, "");
  if (!listed || !listed->succeeded) return {};
  std::vector<bool> present(0x110000);
  std::istringstream ranges(listed->output);
  for (std::string range; ranges >> range;) {
    const char* const end = range.data() + range.size();
    std::size_t first = 0;
    const char* const dash = std::from_chars(range.data(), end, first, 16).ptr;
    std::size_t last = first;
    if (dash != end) std::from_chars(dash + 1, end, last, 16);
    for (; first <= last && first < present.size(); ++first) present[first] = true;
  }
  return present;
}

}  // namespace

bool Lettering::some_font_has(char32_t character) {
  if (character < 0x80 || format_ending(figure_) == ".svg") return true;
  if (!in_fonts_) in_fonts_ = characters_in_fonts();
  return in_fonts_->empty() || (*in_fonts_)[character];
}

std::string Lettering::operator()(std::string_view text) {
  std::string drawable;
  while (!text.empty()) {
    const std::string_view rest = text;
    const char32_t character = take_character(text);
    const std::string_view bytes = rest.substr(0, rest.size() - text.size());
    if (character >= 0xFFFD && character <= 0xFFFF) {
      drawable += '?';
    } else if (some_font_has(character)) {
      drawable += bytes;
    } else {
      drawable += fmt::format("<U+{:04X}>", std::uint32_t{character});
      if (std::exchange(warned_, true)) continue;
      monitor_.warn(fmt::format(
          "{}: no font here has the character {}, so its number is drawn in its place; install one "
          "(on Debian, fonts-noto-cjk for Chinese, Japanese and Korean), or write an SVG",
          figure_.string(), bytes));
    }
  }
  return drawable;
}

}  // namespace gfra::core
