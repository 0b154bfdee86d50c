#include "host/jobs/gradient.hpp"

#include <numeric>

#include "host/base/error.hpp"
#include "host/estimators/smoothed_frame.hpp"
#include "host/methods/adagrad/settings.hpp"
#include "host/runtime/placed_engine.hpp"
#include "host/tables/tables.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

/// On the slots and channels that a back end draws for the same batch, and enumerating where it does.
double smoothed_sum(const TrainingProblem& problem, const FrameList& frames, u64 step, const GradientJob& job,
                    std::span<const double> rows) {
  constexpr std::size_t kSlice = 512;
  std::vector<double> sums(frames.frames() / kSlice + 1);
  parallel_slices(frames.frames(), kSlice, [&](std::size_t first, std::size_t end) {
    SmoothedFrame smoothed(problem, job.smoothing, frames);
    for (auto frame = static_cast<u32>(first); frame < end; ++frame) {
      for (u32 packet = frames.offsets[frame]; packet < frames.offsets[frame + 1]; ++packet)
        smoothed.add_packet(step, packet, frames.devices[packet]);
      sums[first / kSlice] +=
          frames[frame].size() <= job.exact_limit ? smoothed.expected_count(rows) : smoothed.sampled_count();
    }
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

}  // namespace

GradientResult run_job(const Scenario& scenario, const GradientRequest& request, Runtime runtime) {
  constexpr double kPacketsInBatch = 2e5;
  constexpr double kFramesInBatch = 2e4;
  const Allocation& allocation = request.allocation;
  const std::string why = !allocation.is_plain()
                              ? "it is for one copy of each packet, at one power; give slots or "
                                "slot_probabilities, and no offsets"
                              : find_method("adagrad", "").why_not_applicable(scenario);
  if (!why.empty()) refuse("{}: the smoothed gradient does not apply: {}", scenario.name, why);
  if (!scenario.papers_model() || scenario.retransmission)
    runtime.monitor.warn(scenario.name +
                         ": the smoothed gradient is of the paper's model, with its receiver, exact powers, "
                         "a sharp threshold and a single try");
  const Scenario simplified = as_in_paper(scenario);
  const MethodContext context{simplified, {}, request.settings.scoring(scenario).seed, runtime};
  const Observer observer(context);
  Training training = request.settings.training;
  training.batch = 2;  // Any number above one, which would be the paper's way of taking steps.
  const AdagradSettings settings = adagrad_settings(simplified, training, observer.mean_active());

  const u32 slots = scenario.slots;
  const std::vector<double> rows = allocation.rows();
  GradientResult result{0, std::vector<double>(rows.size()), {}};
  const GradientJob job{settings.smoothing, settings.exact_limit, rows.data()};
  const TrainingProblem problem =
      make_training_problem(simplified, allocation, context.seed.stream(Role::learning));
  const FrameRange range = request.frames;
  const auto count = static_cast<double>(range.count);
  const double batch = std::min({std::ceil(kPacketsInBatch / observer.mean_active()), kFramesInBatch, count});
  PlacedEngine engine(runtime, problem);

  std::vector<i64> sums(rows.size() + scenario.devices());
  for (u64 first = range.first; first < range.end(); first += static_cast<u64>(batch)) {
    runtime.monitor.progress_or_stop("differentiating", first - range.first, range.count);
    const FrameList frames = observer.frames({first, std::min(static_cast<u64>(batch), range.end() - first)});
    if (frames.devices.empty()) continue;
    engine.run(static_cast<double>(frames.devices.size()) * slots, [&](TrainingEngine& chosen) {
      chosen.add_gradient(frames.batch(0, frames.frames(), first), job, sums);
    });
    result.value += smoothed_sum(problem, frames, first, job, rows) / count;
  }
  for (auto sum = sums.begin(); const double power : allocation.powers) {
    const auto mean = [&](i64 total) { return static_cast<double>(total) / kGradientScale / count; };
    std::transform(sum, sum + slots, &result.by_slot[result.by_power.size() * slots], mean);
    result.by_power.push_back(power > 0 ? mean(sum[slots]) / power : 0);  // The kernels' is by its logarithm.
    sum += slots + 1;
  }
  return result;
}

}  // namespace gfra::core
