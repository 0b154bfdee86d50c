// The figures of docs/performance.md. Each counter is a ratio of times taken in turns within one run,
// the best of a few turns for each, so that a busy machine slows both sides.

#include <benchmark/benchmark.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>

#include "host/base/strings.hpp"
#include "host/evaluate/self_check.hpp"
#include "host/optimize/cleanup.hpp"
#include "host/scenario/read_scenario.hpp"
#include "host/sweep/folder.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/loops.hpp"
#include "kernels/cpu/parallel.hpp"
#include "kernels/cuda/cuda_backend.hpp"

namespace gfra::core {
namespace {

constexpr int kTurns = 3;

fs::path scratch(const std::string& name) {
  return fs::temp_directory_path() / fmt::format("gfra-benchmark-{}-{}", getpid(), name);
}

double seconds_of(const auto& work) {
  const Stopwatch watch;
  work();
  return watch.seconds();
}

/// Arguments: devices, slots, antennas, packets a frame, and 1 for fading.
Specimen specimen_of(const benchmark::State& state) {
  const auto size = [&](std::size_t index) { return static_cast<u32>(state.range(index)); };
  return make_specimen(size(0), size(1), size(2), size(3),
                       size(4) == 0 ? ChannelModel::fixed : ChannelModel::fading);
}

Plan plan_of(const Specimen& specimen) {
  return make_plan(specimen.scenario, *specimen.scenario.traffic, specimen.allocation,
                   Seed().stream(Role::scoring));
}

double seconds_per_frame(const Backend& backend, const Plan& plan) {
  const std::unique_ptr<Simulation> simulation = backend.load(plan);
  for (u64 frames = 256;; frames *= 2) {
    if (const double seconds = seconds_of([&] { simulation->tally({0, frames}, {}); }); seconds > 0.1)
      return seconds / static_cast<double>(frames);
  }
}

double plain_seconds_per_frame(const Scenario& scenario, const Allocation& allocation) {
  const fs::path path = scratch("numbers");
  std::ofstream file(path);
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
  file.close();
  const u32 frames = 20'000'000 / (scenario.devices() + 20);
  const std::string command =
      fmt::format("{} {} {}", shell_word(GFRA_PLAIN), shell_word(path.string()), frames);
  FILE* const output = popen(command.c_str(), "r");  // NOLINT(bugprone-command-processor)
  std::array<char, 200> line{};
  if (output == nullptr || std::fgets(line.data(), line.size(), output) == nullptr || pclose(output) != 0)
    throw std::runtime_error("the baseline failed");
  fs::remove(path);
  const std::string text = line.data();
  return std::stod(text.substr(text.rfind(' '))) / frames;
}

/// On all threads, as the simulations are.
double seconds_per_philox_block() {
  constexpr u32 kBlocks = 1024;
  constexpr std::size_t kCalls = 20'000;
  return seconds_of([] {
           parallel_slices(kCalls, 100, [](std::size_t first, std::size_t end) {
             alignas(64) std::array<u32, std::size_t{4} * kBlocks> words{};
             for (; first < end; ++first)
               cpu::supported_loops().front()->random_words(Stream(), kBlocks, words.data());
           });
         }) /
         (kBlocks * kCalls);
}

/// The Philox blocks that a frame cannot do without.
double blocks_per_frame(const Scenario& scenario) {
  const double load = scenario.traffic->mean_active;
  return (scenario.devices() <= kSmallNetwork ? scenario.devices() / 8.0 : load / 4) +
         (scenario.fixed_channel() ? 0 : load * scenario.antennas / 4);
}

void race(benchmark::State& state) {
  const Specimen specimen = specimen_of(state);
  const Plan plan = plan_of(specimen);
  std::vector<std::shared_ptr<Backend>> backends = cpu::backends();
  if (backends.size() > 1) backends.pop_back();
  if (const auto gpu = cuda::survey().backend) backends.push_back(gpu);
  std::vector<double> best(backends.size() + 2, HUGE_VAL);
  for ([[maybe_unused]] const auto turn : state) {
    for (std::size_t i = 0; i < backends.size(); ++i)
      best[i] = std::min(best[i], seconds_per_frame(*backends[i], plan));
    best.end()[-2] =
        std::min(best.end()[-2], plain_seconds_per_frame(specimen.scenario, specimen.allocation));
    best.back() = std::min(best.back(), seconds_per_philox_block() * blocks_per_frame(specimen.scenario));
  }
  for (std::size_t i = 0; i < backends.size(); ++i)
    state.counters[backends[i]->hardware()] = best.end()[-2] / best[i];
  state.counters["over_random"] = best[0] / best.back();
}
BENCHMARK(race)
    ->Iterations(kTurns)
    ->Args({8, 3, 2, 4, 0})
    ->Args({8, 3, 2, 4, 1})
    ->Args({9, 3, 3, 5, 0})
    ->Args({9, 3, 3, 5, 1})
    ->Args({64, 8, 2, 12, 0})
    ->Args({65, 8, 2, 12, 0})
    ->Args({1000, 64, 4, 96, 0})
    ->Args({1000, 64, 4, 96, 1})
    ->Args({20'000, 64, 2, 64, 1});

/// A frame's time over that of 10,000 fading devices on 64 slots and 2 antennas, at the same load.
void growth(benchmark::State& state) {
  const Plan plan = plan_of(specimen_of(state));
  const Plan base = plan_of(make_specimen(10'000, 64, 2, 64, ChannelModel::fading));
  std::array<double, 2> best{HUGE_VAL, HUGE_VAL};
  for ([[maybe_unused]] const auto turn : state) {
    best = {std::min(best[0], seconds_per_frame(*cpu::backends().front(), plan)),
            std::min(best[1], seconds_per_frame(*cpu::backends().front(), base))};
  }
  state.counters["over_base"] = best[0] / best[1];
}
BENCHMARK(growth)
    ->Iterations(kTurns)
    ->ArgsProduct({{1000, 100'000, 1'000'000}, {64}, {2}, {64}, {1}})
    ->ArgsProduct({{10'000}, {8, 512, 4096}, {2}, {64}, {1}})
    ->ArgsProduct({{10'000}, {64}, {1, 8, 64}, {64}, {1}});

/// A frame to a lane over a slot to a lane, and the automatic choice over the better of the two.
void mapping(benchmark::State& state) {
  const Plan plan = plan_of(specimen_of(state));
  std::array<double, 3> best{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  for ([[maybe_unused]] const auto turn : state) {
    for (std::size_t i = 0; i < best.size(); ++i)
      best.at(i) =
          std::min(best.at(i), seconds_per_frame(*cpu::backends(static_cast<cpu::Mapping>(i)).front(), plan));
  }
  state.counters["frame_over_slot"] = best[1] / best[2];
  state.counters["chosen_over_best"] = best[0] / std::min(best[1], best[2]);
}
BENCHMARK(mapping)->Iterations(kTurns)->ArgsProduct({{8, 16, 40}, {4}, {2}, {5}, {0, 1}});

/// Times over that of five million frames of the baseline on the same scenario.
void methods(benchmark::State& state, const char* name) {
  const Scenario scenario = read_scenario(open_scenario(name));
  const Backends backends(BackendChoice::cpu);
  Monitor silent;
  const Task task{scenario, {}, {}, {backends, silent}};
  for ([[maybe_unused]] const auto turn : state) {
    const double unit = 5e6 * plain_seconds_per_frame(scenario, aloha(task).allocation);
    Allocation trained;
    const double training = seconds_of([&] { trained = adagrad(task).allocation; });
    state.counters["adagrad"] = training / unit;
    state.counters["cleanup_over_adagrad"] = seconds_of([&] { cleanup(scenario, trained); }) / training;
    state.counters["search"] = seconds_of([&] { search(task); }) / unit;
  }
}
BENCHMARK_CAPTURE(methods, medium, "medium")->Iterations(1);
BENCHMARK_CAPTURE(methods, large, "large")->Iterations(1);

/// Ten times the rows of a log, over the time of the fewer.
void log_rows(benchmark::State& state) {
  const auto seconds_to_read = [](u64 rows) {
    const fs::path path = scratch("log");
    std::ofstream file(path);
    file << "time,device\n";
    for (u64 row = 0; row < rows; ++row)
      file << 1'700'000'000 + scramble(row) % rows << ",d" << scramble(~row) % 10'000 << "\n";
    file.close();
    const double seconds = seconds_of([&] { read_packet_log({{path}, {"time", "device", ""}, 60, {}, {}}); });
    fs::remove(path);
    return seconds;
  };
  for ([[maybe_unused]] const auto turn : state)
    state.counters["1e7_over_1e6"] = seconds_to_read(10'000'000) / seconds_to_read(1'000'000);
}
BENCHMARK(log_rows)->Iterations(1);

/// Saving a checkpoint of so many bytes, as a share of the two seconds between saves.
void checkpoint(benchmark::State& state) {
  const Folder folder(scratch("sweep"), {Json::object(), {"adagrad"}, 1});
  make_folder(folder.point_folder(0));
  const std::vector<std::byte> bytes(static_cast<std::size_t>(state.range(0)));
  double seconds = 0;
  for ([[maybe_unused]] const auto turn : state)
    seconds += seconds_of([&] { folder.save_checkpoint({0, 0, 0}, "training", bytes); });
  state.counters["share"] = seconds / static_cast<double>(state.iterations()) / 2;
  fs::remove_all(folder.root());
}
BENCHMARK(checkpoint)->Iterations(10)->Arg(800)->Arg(20'000'000);

}  // namespace
}  // namespace gfra::core

BENCHMARK_MAIN();
