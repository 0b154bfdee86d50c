// Training, cleanup and the search.

#include "benchmarks/support.hpp"
#include "host/evaluate/evaluate.hpp"
#include "host/methods/adagrad/adagrad.hpp"
#include "host/methods/adagrad/settings.hpp"
#include "host/methods/baselines/baselines.hpp"
#include "host/methods/power/cleanup.hpp"
#include "host/methods/search/search.hpp"

namespace gfra::core {
namespace {

/// A scenario, and a task on it for the CPU.
struct Workload {
  explicit Workload(const Document& document) : scenario(read_scenario(document)) {}

  Scenario scenario;
  Backends backends{BackendChoice::cpu};
  Monitor silent;
  MethodContext context{scenario, {}, {}, {backends, silent}};
};

/// The search's time over that of five million frames of the baseline, and what it reaches on fresh frames.
void searching(benchmark::State& state, const char* name) {
  const Workload workload(read_toml(fs::path(GFRA_CASES) / name / "scenario.toml"));
  Allocation found;
  const std::vector<double> best =
      best_of(state, {[&] { return seconds_of([&] { found = search(workload.context).allocation; }); },
                      [&] { return 5e6 * plain_seconds_per_frame(workload.scenario, found); }});
  state.counters["over_plain"] = best[0] / best[1];
  state.counters["per_mille"] =
      1000 * evaluate(workload.scenario, found, Scoring{{77}, {}}.enumerating(Enumerate::if_cheaper),
                      workload.context.runtime)
                 .figures.normalized_throughput.mean;
}
BENCHMARK_CAPTURE(searching, 60, "search-60")->Iterations(kTurns);
BENCHMARK_CAPTURE(searching, 200, "search-200")->Iterations(kTurns);
BENCHMARK_CAPTURE(searching, 1000, "search-1000")->Iterations(1);
BENCHMARK_CAPTURE(searching, fading_200, "search-fading-200")->Iterations(1);

/// The seconds that the back end alone needs for the gradients of a training.
double gradient_seconds(const MethodContext& context) {
  constexpr u32 kSteps = 20;
  const Observer observer(context);
  const AdagradSettings settings =
      adagrad_settings(context.scenario, context.training, observer.mean_active());
  const Allocation start = initial(context).allocation;
  const TrainingProblem problem =
      make_training_problem(context.scenario, start, context.seed.stream(Role::learning));
  const std::unique_ptr<TrainingEngine> engine = context.runtime.backends.cpu().prepare(problem);
  const auto batch = static_cast<u32>(settings.batch);
  const FrameList frames = observer.frames({0, settings.batch * kSteps});
  std::vector<i64> sums(std::size_t{context.scenario.devices()} * (context.scenario.slots + 1));
  return static_cast<double>(settings.frames) / frames.frames() * seconds_of([&] {
           for (u32 step = 0; step < kSteps; ++step) {
             engine->add_gradient(frames.batch(step * batch, batch, step),
                                  {settings.smoothing, settings.exact_limit, start.probabilities.data()},
                                  sums);
           }
         });
}

/// Algorithm 1 at 10,000 devices and 128 slots.
void training(benchmark::State& state) {
  const Workload workload(open_scenario("large"));
  Allocation trained;
  const std::vector<double> best = best_of(
      state, {[&] { return seconds_of([&] { trained = adagrad(workload.context).allocation; }); },
              [&] { return gradient_seconds(workload.context); },
              [&] { return seconds_of([&] { cleanup(workload.scenario, trained, no_monitor()); }); }});
  state.counters["over_gradients"] = best[0] / best[1];
  state.counters["over_cleanup"] = best[0] / best[2];
}
BENCHMARK(training)->Iterations(2);

}  // namespace
}  // namespace gfra::core
