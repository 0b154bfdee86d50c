#include "host/report/figures/gnuplot.hpp"

#include <array>
#include <cctype>
#include <cmath>

#include "host/base/error.hpp"
#include "host/base/process.hpp"
#include "host/base/strings.hpp"
#include "host/formats/output_file.hpp"
#include "host/report/figures/axis.hpp"

namespace gfra::core {
namespace {

/// Markup is on only for the exponents of our own ticks. Every label must turn it off for itself.
constexpr const char* kStyle = R"(set encoding utf8
set key noenhanced
set title noenhanced
set xlabel noenhanced
set ylabel noenhanced
set border 3 linewidth 0.8 linecolor rgb "#333333"
set tics nomirror out scale 0.5
set grid back linetype 1 linewidth 0.5 linecolor rgb "#e0e0e0"
)";

std::string run_gnuplot(const std::string& script) {
  const std::optional<ProcessResult> result = run_process({"gnuplot", "--default-settings"}, script);
  if (!result)
    throw std::runtime_error(
        "figures need gnuplot, which was not found; install it (on Debian, gnuplot-nox), or write a CSV and "
        "plot it elsewhere");
  if (!result->succeeded) throw std::runtime_error("gnuplot failed: " + printable(result->errors, 600));
  return result->output;
}

std::string terminal(const fs::path& path, Canvas canvas) {
  const std::string ending = format_ending(path);
  if (ending == ".svg")
    return fmt::format("svg size {:.0f},{:.0f} dynamic background \"white\" font \"Helvetica,12\"",
                       96 * canvas.width, 96 * canvas.height);
  if (ending == ".pdf")
    return fmt::format("pdfcairo size {}in,{}in font \"Helvetica,12\"", canvas.width, canvas.height);
  if (ending != ".png") refuse("{}: a figure's name must end in .svg, .pdf or .png", path.string());
  return fmt::format(
      "pngcairo size {:.0f},{:.0f} font \"Helvetica,12\" fontscale 1.5 linewidth 2 pointscale 2",
      192 * canvas.width, 192 * canvas.height);
}

}  // namespace

void check_figure_path(const fs::path& path) { run_gnuplot("set terminal " + terminal(path, {1, 1}) + "\n"); }

void draw(const fs::path& path, Canvas canvas, const std::string& commands) {
  const std::string bytes = run_gnuplot(
      fmt::format("set terminal {} enhanced\n{}{}unset output\n", terminal(path, canvas), kStyle, commands));
  // gnuplot takes "&#x" in any text for the start of an XML entity, and leaves it unescaped. It writes none
  // of its own.
  write_output(path, format_ending(path) == ".svg" ? replaced(bytes, "&#x", "&amp;#x") : bytes);
}

double title_inches(const std::string& title) { return title.empty() ? 0 : 0.32; }

std::string title_and_note(Canvas canvas, const std::string& title, const std::string& note) {
  // A long title is set smaller, so that it stays on the page.
  const double points = std::min(12 * (canvas.width - 0.2) / text_inches(printable(title, 200) + " "), 14.0);
  return fmt::format(
      "set label 1001 {} noenhanced at screen 0.5,{} center font \",{:.0f}\"\n"
      "set label 1002 {} noenhanced at screen {},{} right font \",10\" textcolor rgb \"#555555\"\n",
      gnuplot_text(title), 1 - 0.19 / canvas.height, std::floor(points), gnuplot_text(note),
      1 - 0.1 / canvas.width, 0.12 / canvas.height);
}

std::string gnuplot_text(std::string_view text) {
  std::string literal = "\"";
  for (const char c : printable(text, 200)) {
    const auto byte = static_cast<unsigned char>(c);
    // gnuplot reads one digit more after a leading zero, so what follows an escape is never a bare digit.
    const bool after_escape = literal.size() > 4 && literal[literal.size() - 4] == '\\';
    const bool bare = byte < 0x80 && (std::isalpha(byte) != 0 || c == ' ' || (is_digit(c) && !after_escape));
    literal += bare ? std::string(1, c) : fmt::format("\\{:03o}", byte);
  }
  return literal + '"';
}

std::string gnuplot_tick(std::string_view text) {
  return gnuplot_text(replaced(printable(text, 44), "%", "%%"));
}

std::string colour(std::size_t series) {
  constexpr std::array kColours{"#0072B2", "#D55E00", "#009E73", "#000000", "#E69F00", "#CC79A7", "#56B4E9"};
  return fmt::format("rgb \"{}\"", kColours.at(series % kColours.size()));
}

std::string marker(std::size_t series) {
  constexpr std::array kMarkers{7, 5, 9, 13, 11, 6, 4, 8, 12, 10, 2};
  return fmt::format("pointtype {}", kMarkers.at(series % kMarkers.size()));
}

std::string dashes(std::size_t series) {
  constexpr std::array kDashes{"solid", "(8,4)", "(2,3)", "(10,3,2,3)", "(4,3)"};
  return fmt::format("dashtype {}", kDashes.at(series % kDashes.size()));
}

}  // namespace gfra::core
