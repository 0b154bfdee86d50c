// What is left of whole jobs when their kernels take no time, and what a sweep adds to its evaluations.

#include <ctime>

#include "benchmarks/support.hpp"
#include "host/jobs/evaluate.hpp"
#include "host/sweep/run.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

constexpr const char* kGrid =
    "grid = { slots = [96, 112, 128, 144, 160, 176], sinr_threshold = [3, 4, 5] }\n";

Sweep sweep_of(const std::string& text) { return read_sweep(parse_toml(text, "benchmark", {})); }

void run_whole_sweep(const std::string& text, Runtime runtime) {
  const fs::path folder = scratch("sweep");
  run_sweep({[&] { return sweep_of(text); }, folder, {}}, nullptr, runtime)
      .value()
      .require_no_failures(false);
  fs::remove_all(folder);
}

void evaluate_method(const Document& scenario, const char* method, Runtime runtime, Budget budget = {}) {
  run_job(read_scenario(scenario), EvaluateRequest{&find_method(method, ""), {.budget = budget}}, runtime);
}

/// On one thread, where all that a card could take is timed apart. The rest is the host's.
void host_time(benchmark::State& state, const std::function<void(Runtime)>& job) {
  double whole = HUGE_VAL;
  double host = HUGE_VAL;
  for ([[maybe_unused]] const auto turn : state) {
    const Backends backends(BackendChoice::cpu);
    const double seconds = seconds_of([&] { with_threads(1, [&] { job({backends, no_monitor()}); }); });
    whole = std::min(whole, seconds);
    host = std::min(host, seconds - backends.seconds_timed());
  }
  state.counters["seconds"] = whole;
  state.counters["host_seconds"] = host;
  state.counters["most_gain"] = whole / host;
}

/// Tuning and all, under MMSE with eight antennas.
void evaluate_rare_loss(Runtime runtime) {
  const Document scenario = parse_toml(
      "slots = 32\nantennas = 8\nsinr_threshold = 3\nnoise_power = 0.01\nmax_power = 1\nchannel.model = "
      "'fading'\n"
      "activity = {devices = 800, probabilities = 0.01}\nreceiver = {combiner = 'mmse', cancellation = "
      "'none'}",
      "benchmark", {});
  run_job(read_scenario(scenario),
          EvaluateRequest{&find_method("slotted-aloha", ""), {.sampling = Sampling::importance}}, runtime);
}

auto sweeping(const std::string& text) {
  return [text](Runtime runtime) { run_whole_sweep(text, runtime); };
}
auto evaluating(const char* scenario, const char* method) {
  return [=](Runtime runtime) { evaluate_method(open_scenario(scenario), method, runtime); };
}
BENCHMARK_CAPTURE(host_time, sweep,
                  sweeping(std::string("scenario = 'large'\nmethods = ['aloha']\n") + kGrid))
    ->Iterations(1);
BENCHMARK_CAPTURE(host_time, search, evaluating("large", "search"))->Iterations(1);
BENCHMARK_CAPTURE(host_time, search_real_radio, evaluating("real-radio", "search"))->Iterations(1);
BENCHMARK_CAPTURE(host_time, adagrad, evaluating("large", "adagrad"))->Iterations(1);
BENCHMARK_CAPTURE(host_time, importance, evaluate_rare_loss)->Iterations(1);
BENCHMARK_CAPTURE(host_time, retries, evaluating("retries", "aloha"))->Iterations(kTurns);
BENCHMARK_CAPTURE(host_time, search_with_retries, evaluating("retries", "search"))->Iterations(1);

double processor_seconds_of(const auto& work) {
  const std::clock_t start = std::clock();
  work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

/// Eighteen short points, over the same evaluations with no folder.
void sweep_overhead(benchmark::State& state) {
  constexpr u64 kFrames = 100'000;
  const std::string text =
      fmt::format("scenario = 'large'\nmethods = ['aloha']\nframes = {}\n{}", kFrames, kGrid);
  const Sweep sweep = sweep_of(text);
  const Runtime runtime{Backends::of_this_process(BackendChoice::cpu), no_monitor()};
  const auto evaluate_each = [&] {
    for (u64 point = 0; point < sweep.grid.points(); ++point)
      evaluate_method(sweep.scenario_at(point), "aloha", runtime, {kFrames, {}});
  };
  const std::vector<double> best =
      best_of(state, {[&] { return processor_seconds_of([&] { run_whole_sweep(text, runtime); }); },
                      [&] { return processor_seconds_of(evaluate_each); }});
  state.counters["over_evaluations"] = best[0] / best[1];
}
BENCHMARK(sweep_overhead)->Iterations(kTurns);

}  // namespace
}  // namespace gfra::core
