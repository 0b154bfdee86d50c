// Fitting text to a terminal.
#pragma once

#include <string>
#include <string_view>

namespace gfra::core {

/// The columns that results may take: COLUMNS if that is set, or else the terminal's, or else 80.
std::size_t text_width();

/// The columns that UTF-8 text takes. Chinese, Japanese and Korean characters take two each.
std::size_t display_width(std::string_view text);

/// Breaks long lines between words. A line that starts with a label and a gap goes on under its value.
std::string wrapped(std::string_view text, std::size_t width = text_width());

/// Removes the first character from UTF-8 text, and returns it. A stray byte gives U+FFFD.
char32_t take_character(std::string_view& text);

}  // namespace gfra::core
