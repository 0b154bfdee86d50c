// The smoothed objective by simulation, as a diagnostic for Algorithm 1.

#include "host/estimators/estimator.hpp"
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

Estimation smoothed_estimation(const Scenario& scenario, const Allocation& allocation, Seed seed,
                               double sharpness) {
  const Stream stream = seed.stream(Role::scoring);
  return {plain_estimator(scenario, allocation), std::nullopt,
          [activity = activity_plan(*scenario.traffic, stream),
           problem = make_training_problem(scenario, allocation, stream),
           smoothing = Smoothing{scenario.sinr_threshold, sharpness}](FrameRange range) {
            const u64 slice = static_cast<u64>(5e4 / (activity.traffic.mean_active + 1)) + 1;
            std::vector<Tally> parts(range.count / slice + 1);
            parallel_slices(range.count, slice, [&](std::size_t first, std::size_t end) {
              parts[first / slice] =
                  tally_smoothed(activity, problem, smoothing, {range.first + first, end - first});
            });
            Tally total{};
            for (const Tally& part : parts) total += part;
            return total;
          }};
}

}  // namespace gfra::core
