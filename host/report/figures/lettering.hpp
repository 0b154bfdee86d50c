// Keeps from gnuplot the characters that it cannot draw. In a PNG or a PDF, it would draw one that no font
// has as a black band across the page. An SVG leaves fonts to its viewer, but must be valid XML.
#pragma once

#include <optional>
#include <vector>

#include "host/base/files.hpp"
#include "host/base/monitor.hpp"

namespace gfra::core {

class Lettering {
 public:
  Lettering(fs::path figure, Monitor& monitor) : figure_(std::move(figure)), monitor_(monitor) {}

  /// The text, with such characters spelt as <U+79C1>. It warns of the first.
  std::string operator()(std::string_view text);

 private:
  bool some_font_has(char32_t character);

  fs::path figure_;
  Monitor& monitor_;
  bool warned_ = false;
  std::optional<std::vector<bool>> in_fonts_;  ///< By character. Empty if the fonts could not be listed.
};

}  // namespace gfra::core
