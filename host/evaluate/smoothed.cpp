// The smoothed objective by simulation, as a diagnostic for Algorithm 1.

#include "host/base/error.hpp"
#include "host/evaluate/evaluate.hpp"
#include "host/estimators/smoothed_frame.hpp"
#include "host/tables/tables.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/parallel.hpp"
#include "kernels/model/scalar.hpp"

namespace gfra::core {
namespace {

/// Tallies frames with each smoothed count rounded up or down at random, which keeps its mean.
Tally tally_smoothed(const Plan& activity, const TrainingProblem& problem, Smoothing smoothing,
                     FrameRange range) {
  const FrameList frames = cpu::sample_frames(activity, range);
  const ReplayView replay = activity.traffic.view(InPlace()).replay;
  SmoothedFrame smoothed(problem, smoothing, frames);
  Tally tally{};
  for (u32 frame = 0; frame < frames.frames(); ++frame) {
    const u64 number = range.first + frame;
    const auto senders = static_cast<u32>(frames[frame].size());
    for (const u32 device : frames[frame]) smoothed.add_packet(number, device, device);
    const double count =
        scalar::draw(problem.stream, scalar::frames_at(number, 0), Purpose::host, 0).words[0] * 0x1p-32 +
        smoothed.sampled_count();
    tally.add_frame(batch_of(replay, number), senders, std::min(static_cast<u32>(count), senders));
  }
  return tally;
}

}  // namespace

Evaluation simulate_smoothed(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                             double sharpness, Monitor& monitor) {
  if (scoring.per_device)
    refuse("--smoothed gives --per-device figures only with --exact; add it, or drop one of the two");
  const Traffic& traffic = *scenario.traffic;
  const Stream stream = scoring.seed.stream(Role::scoring);
  const Plan activity = activity_plan(traffic, stream);
  const TrainingProblem problem = make_training_problem(scenario, allocation, stream);
  const u64 slice = static_cast<u64>(2e5 / (traffic.mean_active + 1)) + 1;
  Evaluation result{{},
                    scoring.budget.adaptive() ? StoppedBy::precision : StoppedBy::frames,
                    "cpu",
                    "scalar",
                    known_quantities(scenario, allocation),
                    {},
                    {}};
  for (u64 done = 0, look = scoring.budget.first_look(traffic); done < look;) {
    const u64 frames = std::min(slice * thread_count(), look - done);
    std::vector<Tally> parts(thread_count());
    parallel_slices(frames, slice, [&](std::size_t first, std::size_t end) {
      parts[first / slice] = tally_smoothed(activity, problem, {scenario.sinr_threshold, sharpness},
                                            {done + first, end - first});
    });
    for (const Tally& part : parts) result.tally += part;
    done += frames;
    if (done == look) look = scoring.budget.next_look(result.known, result.tally);
    monitor.progress("simulating", static_cast<double>(done) / static_cast<double>(look));
    if (done < look && monitor.stop_requested()) {
      result.stopped_by = StoppedBy::interrupt;
      break;
    }
  }
  result.figures = figures_of(result.known, result.tally);
  return result;
}

}  // namespace gfra::core
