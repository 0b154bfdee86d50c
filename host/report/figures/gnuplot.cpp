#include "host/report/figures/gnuplot.hpp"

#include "host/base/error.hpp"
#include "host/base/process.hpp"
#include "host/base/strings.hpp"
#include "host/formats/output_file.hpp"

namespace gfra::core {
namespace {

std::string run_gnuplot(const std::string& script) {
  // A build without the user's usual terminal would fail before it came to ours.
  const std::optional<ProcessResult> result =
      run_process({"gnuplot", "--default-settings"}, script, "GNUTERM");
  if (!result)
    throw std::runtime_error(
        "figures need gnuplot, which was not found; install it (on Debian, gnuplot-nox), or write a CSV and "
        "plot it elsewhere");
  if (!result->succeeded) throw std::runtime_error("gnuplot failed: " + printable(result->errors, 600));
  return result->output;
}

std::string terminal(const fs::path& path, Canvas canvas) {
  const std::string format = figure_format(path);
  if (format == "svg")
    return fmt::format("svg size {:.0f},{:.0f} dynamic background \"white\" font \"Helvetica,12\"",
                       96 * canvas.width, 96 * canvas.height);
  if (format == "pdf")
    return fmt::format("pdfcairo size {}in,{}in font \"Helvetica,12\"", canvas.width, canvas.height);

  return fmt::format(
      "pngcairo size {:.0f},{:.0f} font \"Helvetica,12\" fontscale 1.5 linewidth 2 pointscale 2",
      192 * canvas.width, 192 * canvas.height);
}

}  // namespace

std::string figure_format(const fs::path& path) {
  const std::string ending = format_ending(path);
  if (!is_one_of(ending, {".svg", ".pdf", ".png"}))
    refuse("{}: a figure's name must end in .svg, .pdf or .png", path.string());
  return ending.substr(1);
}

void check_figure_path(const fs::path& path) { run_gnuplot("set terminal " + terminal(path, {1, 1}) + "\n"); }

void draw_with_gnuplot(const Chart& chart, const fs::path& path) {
  const GnuplotScript script = gnuplot_script(chart);
  const std::string bytes = run_gnuplot(fmt::format("set terminal {} enhanced\n{}unset output\n",
                                                    terminal(path, script.canvas), script.commands));
  // gnuplot takes "&#x" in any text for the start of an XML entity, and leaves it unescaped. It writes none
  // of its own.
  write_output(path, format_ending(path) == ".svg" ? replaced(bytes, "&#x", "&amp;#x") : bytes);
}

}  // namespace gfra::core
