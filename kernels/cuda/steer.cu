// Launches the kernels of importance sampling.

#include <algorithm>

#include "kernels/cuda/pacer.hpp"
#include "kernels/cuda/round_workspace.cuh"
#include "kernels/cuda/steered_kernels.cuh"
#include "kernels/steered_tally.hpp"

namespace gfra::core::cuda {
namespace {

class SteeredCardSimulation : public Simulation {
 public:
  SteeredCardSimulation(LentLauncher launcher, const Plan& plan)
      : launcher_(std::move(launcher)),
        host_plan_(plan),
        plan_(plan.view(tables_)),
        proposal_(plan.proposal().view(tables_)),
        sizes_(plan.proposal().sizes),
        layout_(RoundLayout::in_global_memory(sizes_.as_patterns(plan_, proposal_.single_slots),
                                              tile_frames(), tile_frames() * sizes_.frame_copies,
                                              sizes_.frame_rows)),
        frame_grid_(
            launcher_->resident_grid(weigh_frames, kThreads)
                .at_most(launcher_->pieces_that_fit(4 * kThreads * workspace_size() * sizeof(double)))),
        tile_grid_(launcher_->resident_grid(decode_steered, kTileThreads)
                       .at_most(launcher_->pieces_that_fit(std::size_t{4} * layout_.bytes))),
        launch_frames_(frames_that_fit()) {}

  Tally tally(FrameRange range) override {
    const CardGuard guard = launcher_->select();
    Tally total{};
    for (u64 number = range.first; number < range.end();) {
      simulate(number, static_cast<u32>(std::min({std::max(pacer_.stride(), fewest_frames()),
                                                  u64{launch_frames_}, range.end() - number})));
      for (const WeighedFrame& frame : downloaded_)
        add_steered_frame(host_plan_, number++, frame,
                          std::span(lost_devices_).subspan(frame.first_loss, listed(frame)), total);
    }
    return total;
  }

  [[nodiscard]] u64 frames_to_fill() const override { return launch_frames_; }

 private:
  [[nodiscard]] u32 tile_frames() const { return 1U << plan_.traffic.tile_shift; }
  [[nodiscard]] std::size_t workspace_size() const {
    return LikelihoodRatio::workspace_size(plan_.channel, proposal_, sizes_);
  }
  [[nodiscard]] u32 listed(const WeighedFrame& frame) const {
    return host_plan_.counts_devices && frame.weight != 0 ? frame.lost : 0;
  }

  /// A block for each multiprocessor. Fewer frames would take no less time.
  [[nodiscard]] u64 fewest_frames() const { return u64{launcher_->card().multiprocessors} * kThreads; }

  /// One for each thread, unless memory runs out, or the bits that a row and a word of a copy are numbered
  /// in.
  [[nodiscard]] u32 frames_that_fit() const {
    const std::size_t frame_words = sizes_.words_for(1);
    return static_cast<u32>(std::max<std::size_t>(
        std::min({std::size_t{frame_grid_.blocks} * kThreads,
                  launcher_->pieces_that_fit(2 * frame_words * sizeof(u32)),
                  std::size_t{1U << scalar::kCopyShift} / sizes_.frame_rows, kNone / frame_words}),
        1));
  }

  void simulate(u64 first, u32 count) {
    const Grid frame_grid = frame_grid_.at_most((count - 1) / kThreads + 1);
    const Grid tile_grid = rounds_.fit(layout_, tile_grid_.at_most((count - 1) / tile_frames() + 1));
    const SteeredWork work{proposal_, sizes_.placed_at(frames_.reserve(sizes_.words_for(count)), count),
                           first, count,
                           workspaces_.reserve(std::size_t{frame_grid.blocks} * kThreads * workspace_size())};
    WeighedFrame* const weighed = weighed_.reserve(count);
    const LostDevices lost =
        host_plan_.counts_devices
            ? LostDevices{lost_count_.zeros(1), lost_.reserve(std::size_t{count} * sizes_.frame_rows)}
            : LostDevices{};
    pacer_.run(count, [&] {
      launcher_->launch(steer_frames, frame_grid, plan_, work);
      launcher_->launch(decode_steered, tile_grid, work.frames.as_patterns(plan_, proposal_.single_slots),
                        layout_, work, rounds_.data());
      launcher_->launch(weigh_frames, frame_grid, plan_, work, weighed, lost);
    });
    downloaded_.resize(count);
    weighed_.download(downloaded_.data(), count);
    std::size_t losses = 0;
    for (const WeighedFrame& frame : downloaded_) losses += listed(frame);
    lost_devices_.resize(losses);
    if (losses != 0) lost_.download(lost_devices_.data(), losses);
  }

  LentLauncher launcher_;
  Uploader tables_{*launcher_};
  const Plan& host_plan_;
  PlanView plan_;
  ProposalView proposal_;
  SteeredFrames sizes_;
  RoundLayout layout_;
  Grid frame_grid_;
  Grid tile_grid_;
  u32 launch_frames_;  ///< The most.
  Pacer pacer_{*launcher_, 1};
  DeviceBuffer<u32> frames_{*launcher_};
  DeviceBuffer<double> workspaces_{*launcher_};
  RoundWorkspace rounds_{*launcher_};
  DeviceBuffer<WeighedFrame> weighed_{*launcher_};
  DeviceBuffer<u32> lost_count_{*launcher_};
  DeviceBuffer<u32> lost_{*launcher_};
  std::vector<WeighedFrame> downloaded_;
  std::vector<u32> lost_devices_;
};

}  // namespace

std::unique_ptr<Simulation> prepare_steered(LentLauncher launcher, const Plan& plan) {
  return std::make_unique<SteeredCardSimulation>(std::move(launcher), plan);
}

}  // namespace gfra::core::cuda
