// What the benchmarks share. A counter is a ratio of times taken in turns within one run, the best of
// a few turns for each, so that a busy machine slows both sides. docs/performance.md has the figures.
#pragma once

#include <fmt/ranges.h>

#include <benchmark/benchmark.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>
#include <sstream>

#include "host/base/monitor.hpp"
#include "host/base/strings.hpp"
#include "host/runtime/self_check.hpp"
#include "host/scenario/read_scenario.hpp"
#include "host/tables/tables.hpp"
#include "kernels/cpu/cpu_backend.hpp"

namespace gfra::core {

inline constexpr int kTurns = 3;

inline fs::path scratch(const std::string& name) {
  return fs::temp_directory_path() / fmt::format("gfra-benchmark-{}-{}", getpid(), name);
}

double seconds_of(const auto& work) {
  const Stopwatch watch;
  work();
  return watch.seconds();
}

/// Runs the measures in turns, and returns the least that each gave.
inline std::vector<double> best_of(benchmark::State& state,
                                   const std::vector<std::function<double()>>& measures) {
  std::vector<double> best(measures.size(), HUGE_VAL);
  for ([[maybe_unused]] const auto turn : state) {
    for (std::size_t i = 0; i < best.size(); ++i) best[i] = std::min(best[i], measures[i]());
  }
  return best;
}

/// A measure of the seconds that a frame takes.
inline std::function<double()> frame_time(const Plan& plan,
                                          const std::shared_ptr<Backend>& backend = cpu::backends().front()) {
  return [backend, plan] {
    const std::unique_ptr<Simulation> simulation = backend->prepare(plan);
    for (u64 frames = 256;; frames *= 2) {
      if (const double seconds = seconds_of([&] { simulation->tally({0, frames}); }); seconds > 0.15)
        return seconds / static_cast<double>(frames);
    }
  };
}

inline std::function<double()> frame_time(const SelfCheckCase& test_case,
                                          const std::shared_ptr<Backend>& backend = cpu::backends().front()) {
  const Scenario& scenario = test_case.scenario;
  return frame_time(
      make_plan(scenario, *scenario.traffic, test_case.allocation, Seed().stream(Role::scoring)), backend);
}

/// The number at the end of what a shell command prints.
inline double last_number_of(const std::string& command) {
  FILE* const output = popen(command.c_str(), "r");  // NOLINT(bugprone-command-processor)
  std::string text;
  for (int c = 0; output != nullptr && (c = std::fgetc(output)) != EOF;) text += static_cast<char>(c);
  if (output == nullptr || pclose(output) != 0) throw std::runtime_error(command + " failed: " + text);
  return std::stod(text.substr(text.find_last_of(" \n", text.size() - 2) + 1));
}

inline std::string gfra_command(const std::string& arguments) {
  return shell_word(GFRA_PROGRAM) + " " + arguments;
}

inline double peak_kibibytes(const std::string& arguments) {
  return last_number_of("env time -f %M " + gfra_command(arguments) + " 2>&1 >/dev/null");
}

/// Runs one of the plain simulators on its input.
inline double baseline_seconds_per_frame(const char* program, const std::string& numbers, u32 frames,
                                         const std::string& options = "") {
  const fs::path path = scratch("numbers");
  std::ofstream(path) << numbers;
  const double seconds = last_number_of(
      fmt::format("{} {} {} {}", shell_word(program), shell_word(path.string()), options, frames));
  fs::remove(path);
  return seconds / frames;
}

/// The input of plain_access.hpp, for uniformly random slots, and mean gains of one.
inline std::string plain_access_numbers(const SelfCheckCase& test_case) {
  const Scenario& scenario = test_case.scenario;
  const Allocation& allocation = test_case.allocation;
  const Receiver& receiver = scenario.receiver;
  const CopyLaw law = allocation.repeats() ? allocation.copies : CopyLaw{{1, 1}};
  std::vector<double> chances(law.rbegin()->first + 1);
  for (const auto& [count, chance] : law) chances[count] = chance;
  std::string numbers = fmt::format(
      "{} {} {} {} {} {} {} {} {} {} {} {} {} {} {}\n", scenario.devices(), scenario.slots, scenario.antennas,
      scenario.repetition.segments, scenario.has_powers() ? 0 : receiver.capacity,
      scenario.uses_mmse() ? "mmse" : "mrc", kCancellations[static_cast<std::size_t>(receiver.cancellation)],
      scenario.fixed_channel() ? "fixed" : "fading", scenario.channel.coherent_by_slot ? "slot" : "frame",
      scenario.sinr_threshold, scenario.noise_power, receiver.residual, scenario.power_error_db,
      chances.size(), fmt::join(chances, " "));
  for (u32 device = 0; device < scenario.devices(); ++device) {
    numbers += fmt::format("{} {} 1 0\n", scenario.traffic->probabilities[device], allocation.powers[device]);
    for (u32 antenna = 0; scenario.fixed_channel() && antenna < scenario.antennas; ++antenna) {
      const std::complex<double> h = scenario.coefficients_of(device)[antenna];
      numbers += fmt::format("{} {}\n", h.real(), h.imag());
    }
  }
  return numbers;
}

inline double plain_seconds_per_frame(const Scenario& scenario, const Allocation& allocation) {
  std::ostringstream file;
  file << fmt::format("{} {} {} {:d} {} {}\n", scenario.devices(), scenario.slots, scenario.antennas,
                      !scenario.fixed_channel(), scenario.sinr_threshold, scenario.noise_power);
  for (u32 device = 0; device < scenario.devices(); ++device) {
    file << fmt::format("{} {} 1 {}\n", scenario.traffic->probabilities[device], allocation.powers[device],
                        fmt::join(allocation.row(device), " "));
    for (u32 antenna = 0; scenario.fixed_channel() && antenna < scenario.antennas; ++antenna) {
      file << scenario.coefficients_of(device)[antenna].real() << " "
           << scenario.coefficients_of(device)[antenna].imag() << "\n";
    }
  }
  return baseline_seconds_per_frame(GFRA_PLAIN, file.str(), 20'000'000 / (scenario.devices() + 20));
}

}  // namespace gfra::core
