#include "host/report/gnuplot.hpp"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cctype>

#include "host/base/error.hpp"
#include "host/base/memory_file.hpp"
#include "host/base/strings.hpp"
#include "host/formats/output_file.hpp"

namespace gfra::core {
namespace {

constexpr const char* kStyle = R"(set encoding utf8
set border 3 linewidth 0.8 linecolor rgb "#333333"
set tics nomirror out scale 0.5
set grid back linetype 1 linewidth 0.5 linecolor rgb "#e0e0e0"
)";

std::string run_gnuplot(const std::string& script) {
  const std::array<MemoryFile, 3> streams;
  streams[0].fill(script);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (std::size_t stream = 0; stream < streams.size(); ++stream) {
    posix_spawn_file_actions_adddup2(&actions, streams.at(stream).descriptor(), static_cast<int>(stream));
  }
  std::string program = "gnuplot";
  std::string no_startup_files = "--default-settings";
  const std::array<char*, 3> arguments{program.data(), no_startup_files.data(), nullptr};
  pid_t child = 0;
  const int error = posix_spawnp(&child, program.c_str(), &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    throw std::runtime_error(
        "figures need gnuplot, which was not found; install it (on Debian, gnuplot-nox), or write a CSV and "
        "plot it elsewhere");
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (status != 0) throw std::runtime_error("gnuplot failed: " + printable(streams[2].content(), 600));
  return streams[1].content();
}

std::string terminal(const fs::path& path, Canvas canvas) {
  const std::string ending = format_ending(path);
  if (ending == ".svg")
    return fmt::format("svg size {:.0f},{:.0f} dynamic background \"white\" font \"Helvetica,12\"",
                       96 * canvas.width, 96 * canvas.height);
  if (ending == ".pdf")
    return fmt::format("pdfcairo size {}in,{}in font \"Helvetica,12\"", canvas.width, canvas.height);
  if (ending != ".png") refuse("{}: a figure's name must end in .svg, .pdf or .png", path.string());
  return fmt::format("pngcairo size {:.0f},{:.0f} font \"Helvetica,9\" fontscale 2 linewidth 2 pointscale 2",
                     192 * canvas.width, 192 * canvas.height);
}

}  // namespace

void check_figure_path(const fs::path& path) { run_gnuplot("set terminal " + terminal(path, {1, 1}) + "\n"); }

void draw(const fs::path& path, Canvas canvas, const std::string& commands) {
  write_output(path, run_gnuplot(fmt::format("set terminal {} noenhanced\n{}{}unset output\n",
                                             terminal(path, canvas), kStyle, commands)));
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
  std::string format;
  for (const char c : printable(text, 40)) format.append(c == '%' ? 2 : 1, c);
  return gnuplot_text(format);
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
