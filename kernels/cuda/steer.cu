// Launches the kernels of importance sampling.

#include <algorithm>

#include "kernels/cuda/device_buffer.cuh"
#include "kernels/cuda/steered_kernels.cuh"

namespace gfra::core::cuda {
namespace {

class SteeredCardSimulation : public Simulation {
 public:
  SteeredCardSimulation(const Card& card, const Plan& plan)
      : queue_(card),
        plan_(plan.view(tables_)),
        proposal_(plan.proposal.view(tables_)),
        sizes_(plan.proposal.sizes),
        layout_(RoundLayout::in_global_memory(sizes_.as_patterns(plan_, proposal_.single_slots),
                                              tile_frames(), tile_frames() * sizes_.frame_copies,
                                              sizes_.frame_rows)),
        frame_grid_(queue_.resident_grid(weigh_frames)
                        .at_most(pieces_that_fit(4 * kThreads * workspace_size() * sizeof(double)))),
        tile_grid_(queue_.resident_grid(decode_steered, 0, kTileThreads)
                       .at_most(pieces_that_fit(std::size_t{4} * layout_.bytes))),
        launch_frames_(frames_that_fit()) {}

  Tally tally(FrameRange range, std::span<DeviceCounts> /*per_device*/) override {
    queue_.select();
    Tally total{};
    for (u64 first = range.first; first < range.end(); first += launch_frames_) {
      simulate(first, static_cast<u32>(std::min<u64>(launch_frames_, range.end() - first)));
      for (u64 number = first; const WeighedFrame& frame : downloaded_)
        total.add_steered_frame(number++, frame.packets, frame.lost, frame.score);
    }
    return total;
  }

  [[nodiscard]] u64 frames_to_fill() const override { return launch_frames_; }

 private:
  [[nodiscard]] u32 tile_frames() const { return 1U << plan_.traffic.tile_shift; }
  [[nodiscard]] std::size_t workspace_size() const { return steering_workspace_size(plan_.channel, sizes_); }

  /// One for each thread, unless memory runs out, or the bits that a row and a word of a copy are numbered
  /// in.
  [[nodiscard]] u32 frames_that_fit() const {
    const std::size_t frame_words = sizes_.words_for(1);
    return static_cast<u32>(std::max<std::size_t>(
        std::min({std::size_t{frame_grid_.blocks} * kThreads, pieces_that_fit(2 * frame_words * sizeof(u32)),
                  std::size_t{1U << scalar::kCopyShift} / sizes_.frame_rows, kNone / frame_words}),
        1));
  }

  void simulate(u64 first, u32 count) {
    const Grid frame_grid = frame_grid_.at_most((count - 1) / kThreads + 1);
    const Grid tile_grid = tile_grid_.at_most((count - 1) / tile_frames() + 1);
    const SteeredWork work{proposal_, sizes_.placed_at(frames_.reserve(sizes_.words_for(count)), count),
                           first, count,
                           workspaces_.reserve(std::size_t{frame_grid.blocks} * kThreads * workspace_size())};
    if (tile_grid.blocks > cleared_blocks_)
      rounds_.zeros(std::size_t{tile_grid.blocks} * (layout_.bytes / sizeof(u32)));
    cleared_blocks_ = std::max(cleared_blocks_, tile_grid.blocks);
    WeighedFrame* const weighed = weighed_.reserve(count);
    queue_.launch(steer_frames, frame_grid, plan_, work);
    queue_.launch(decode_steered, tile_grid, work.frames.as_patterns(plan_, proposal_.single_slots), layout_,
                  work, rounds_.data());
    queue_.launch(weigh_frames, frame_grid, plan_, work, weighed);
    downloaded_.resize(count);
    weighed_.download(downloaded_.data(), count);
  }

  CardQueue queue_;
  Uploader tables_{queue_};
  PlanView plan_;
  ProposalView proposal_;
  SteeredFrames sizes_;
  RoundLayout layout_;
  Grid frame_grid_;
  Grid tile_grid_;
  u32 launch_frames_;
  DeviceBuffer<u32> frames_{queue_};
  DeviceBuffer<double> workspaces_{queue_};
  DeviceBuffer<u32> rounds_{queue_};
  u32 cleared_blocks_ = 0;
  DeviceBuffer<WeighedFrame> weighed_{queue_};
  std::vector<WeighedFrame> downloaded_;
};

}  // namespace

std::unique_ptr<Simulation> prepare_steered(const Card& card, const Plan& plan) {
  return std::make_unique<SteeredCardSimulation>(card, plan);
}

}  // namespace gfra::core::cuda
