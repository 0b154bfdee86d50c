// Running gnuplot. No shell is involved, and no text of the user's reaches it unescaped.
#pragma once

#include <string>
#include <string_view>

#include "host/base/files.hpp"

namespace gfra::core {

/// In inches.
struct Canvas {
  double width;
  double height;
};

/// Throws now if a figure could not be drawn to `path`: a wrong ending, or no gnuplot.
void check_figure_path(const fs::path& path);

/// Runs the commands after the house style, and replaces the file whole.
void draw(const fs::path& path, Canvas canvas, const std::string& commands);

/// The room to leave at the top of the canvas for a title, which may be empty, and at its foot for a note.
double title_inches(const std::string& title);
inline constexpr double kNoteInches = 0.2;

/// Labels for the next plot. In a multiplot, follow that with `kOnlyOnce`, or they are drawn over themselves.
std::string title_and_note(Canvas canvas, const std::string& title, const std::string& note);
inline constexpr const char* kOnlyOnce = "unset label\nunset key\n";

/// A string literal with everything but letters, digits and spaces as octal escapes.
std::string gnuplot_text(std::string_view text);

/// The same for a tick's label, which gnuplot treats as a format.
std::string gnuplot_tick(std::string_view text);

/// Okabe and Ito's colours. Each comes with its own marker and dashes, for print in grey.
std::string colour(std::size_t series);
std::string marker(std::size_t series);
std::string dashes(std::size_t series);

}  // namespace gfra::core
