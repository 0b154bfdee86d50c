// Chooses and launches the kernels of plain frames.

#include <array>

#include "kernels/cuda/frame_kernel.cuh"
#include "kernels/cuda/pacer.hpp"
#include "kernels/cuda/round_kernel.cuh"
#include "kernels/cuda/round_workspace.cuh"
#include "kernels/cuda/shared_tile_kernel.cuh"

namespace gfra::core::cuda {
namespace {

/// Work is counted in pieces, which are what a block takes at a time: a frame for each of its threads, a
/// tile, or a window of one.
class CardSimulation : public Simulation {
 public:
  CardSimulation(LentLauncher launcher, const Plan& plan)
      : launcher_(std::move(launcher)),
        plan_(plan.view(tables_)),
        counted_devices_(plan.counted_devices()),
        tile_copies_(plan.traffic.mean_active * plan.mean_copies * tile_frames()),
        window_frames_(tile_frames()) {
    const u32 most_copies = plan_.repetition.repeats() ? plan.repetition.counts.back() : 1;
    if (scalar::is_papers_model(plan_) && fits_frame_kernel(plan_)) {
      grid_ = launcher_->resident_grid(simulate_frames, kThreads, frame_kernel_shared_words(plan_));
    } else if (SharedTileLayout::suits(plan_, tile_copies_)) {
      kernel_ = Kernel::shared_tiles;
      grid_ = with_room_for_events(launcher_->resident_grid(simulate_shared_tiles, kTileThreads));
    } else if (const auto layout =
                   RoundLayout::on_chip(plan_, plan.traffic.mean_active, plan.mean_copies, most_copies)) {
      on_chip_ = layout;
      kernel_ = Kernel::rounds;
      window_frames_ = layout->frames;
      grid_ = with_room_for_events(launcher_->resident_grid(simulate_rounds<Memory::shared>, kTileThreads,
                                                            layout->bytes / sizeof(u32)));
    } else {
      stay_in_global_memory();
    }
  }

  Tally tally(FrameRange left) override {
    const CardGuard guard = launcher_->select();
    totals_ = {tally_.zeros(1), per_device_.zeros(counted_devices_)};
    while (left.count > 0) {
      const u64 taken = kernel_ == Kernel::frames ? simulate_some_frames(left) : simulate_some_tiles(left);
      left = {left.first + taken, left.count - taken};
    }
    Tally total{};
    tally_.download(&total, 1);
    total.devices.all.resize(counted_devices_);
    per_device_.download(total.devices.data(), counted_devices_);
    return total;
  }

  [[nodiscard]] u64 frames_to_fill() const override {
    return u64{grid_.blocks} * (kernel_ == Kernel::frames ? kThreads : window_frames_);
  }

 private:
  enum class Kernel : std::uint8_t { frames, shared_tiles, rounds, rounds_in_global_memory };

  [[nodiscard]] u32 tile_frames() const { return 1U << plan_.traffic.tile_shift; }

  /// Two for each block at the least, however slow the card, so that a check of it sees blocks stride. The
  /// most is few enough that a block's 32-bit counters cannot overflow.
  [[nodiscard]] static u32 pieces_to_launch(const Pacer& pacer, Grid grid) {
    constexpr u64 kMostPieces = 1 << 21;
    return static_cast<u32>(std::clamp<u64>(pacer.stride(), u64{2} * grid.blocks, kMostPieces));
  }

  // These two simulate the first frames of `left`, and return how many.
  u64 simulate_some_frames(FrameRange left) {
    const FrameRange range{left.first, std::min(left.count, u64{pieces_to_launch(pacer_, grid_)} * kThreads)};
    const u64 pieces = (range.count - 1) / kThreads + 1;
    pacer_.run(pieces,
               [&] { launcher_->launch(simulate_frames, grid_.at_most(pieces), plan_, range, totals_); });
    return range.count;
  }

  u64 simulate_some_tiles(FrameRange left) {
    const u64 tile = tile_frames();
    const u32 windows = (tile_frames() - 1) / window_frames_ + 1;
    const u64 tiles = (pieces_to_launch(pacer_of(kernel_), grid_) - 1) / windows + 1;
    const FrameRange range{left.first, std::min(left.count, tiles * tile - left.first % tile)};
    TileWork work{range, windows,
                  static_cast<u32>((range.end() - 1) / tile - range.first / tile + 1) * windows};
    begin_deferring(work);
    launch_tiles(kernel_, work);
    for (TileWork::Overflow overflow = deferred(); overflow.pieces != 0; overflow = deferred()) {
      enlarge_workspace(overflow.most_copies);
      if (overflow.pieces > work.pieces / 2 + 1) stay_in_global_memory();
      simulate_deferred(work, overflow.pieces);
    }
    return range.count;
  }

  /// Gives `work` an empty list for the pieces that are too full for its kernel.
  void begin_deferring(TileWork& work) {
    newest_list_ ^= 1;
    work.deferred = deferred_.at(newest_list_).reserve(work.pieces);
    work.overflow = overflow_.zeros(1);
  }

  TileWork::Overflow deferred() {
    TileWork::Overflow overflow{};
    overflow_.download(&overflow, 1);
    return overflow;
  }

  /// Each of them may take far longer than the launch that deferred them all.
  void simulate_deferred(TileWork work, u32 pieces) {
    work.listed = deferred_.at(newest_list_).data();
    work.pieces = pieces;
    begin_deferring(work);
    for (u32 left = pieces; left != 0; left -= work.pieces, work.listed += work.pieces) {
      work.pieces = std::min(left, pieces_to_launch(off_chip_pacer_, off_chip_grid_));
      launch_tiles(Kernel::rounds_in_global_memory, work);
    }
  }

  [[nodiscard]] u32 woken_words() const { return WokenBits::words_for(plan_.traffic); }

  Grid with_room_for_events(Grid grid) {
    if (woken_words() == 0) return grid;
    if (woken_blocks_ == 0) {
      woken_blocks_ = grid.at_most(launcher_->pieces_that_fit(2 * woken_words() * sizeof(u32))).blocks;
      woken_.zeros(std::size_t{woken_blocks_} * woken_words());
    }
    return grid.at_most(woken_blocks_);
  }

  void enlarge_workspace(u32 copies) {
    if (off_chip_ && off_chip_->copies >= copies) return;
    off_chip_ = RoundLayout::in_global_memory(plan_, window_frames_, copies + copies / 2 + kThreads);
    off_chip_grid_ =
        with_room_for_events(launcher_->resident_grid(simulate_rounds<Memory::global>, kTileThreads))
            .at_most(launcher_->pieces_that_fit(off_chip_->bytes));
    off_chip_pacer_ = Pacer(*launcher_, 1);  // Its pace was that of smaller pieces.
  }

  void stay_in_global_memory() {
    enlarge_workspace(static_cast<u32>(tile_copies_ * window_frames_ / tile_frames()));
    kernel_ = Kernel::rounds_in_global_memory;
    grid_ = off_chip_grid_;
  }

  Pacer& pacer_of(Kernel kernel) {
    return kernel == Kernel::rounds_in_global_memory ? off_chip_pacer_ : pacer_;
  }

  void launch_tiles(Kernel kernel, TileWork work) {
    work.woken = {woken_.data(), woken_words()};
    const Grid grid = kernel == Kernel::rounds_in_global_memory
                          ? workspace_.fit(*off_chip_, off_chip_grid_.at_most(work.pieces))
                          : grid_.at_most(work.pieces);
    pacer_of(kernel).run(work.pieces, [&] {
      if (kernel == Kernel::shared_tiles) {
        launcher_->launch(simulate_shared_tiles, grid, plan_, SharedTileLayout(plan_), work, totals_);
      } else if (kernel == Kernel::rounds) {
        launcher_->launch(simulate_rounds<Memory::shared>, grid, plan_, *on_chip_, work, nullptr, totals_);
      } else {
        launcher_->launch(simulate_rounds<Memory::global>, grid, plan_, *off_chip_, work, workspace_.data(),
                          totals_);
      }
    });
  }

  LentLauncher launcher_;
  Uploader tables_{*launcher_};
  PlanView plan_;
  u32 counted_devices_;
  double tile_copies_;  ///< On average.
  u32 window_frames_;
  Kernel kernel_ = Kernel::frames;
  Grid grid_{};
  Pacer pacer_{*launcher_, 1};
  std::optional<RoundLayout> on_chip_;

  // For pieces that are too large for the chip.
  std::optional<RoundLayout> off_chip_;
  Grid off_chip_grid_{};
  Pacer off_chip_pacer_{*launcher_, 1};
  RoundWorkspace workspace_{*launcher_};
  /// A launch reads one list of pieces while it defers to the other.
  std::array<DeviceBuffer<u32>, 2> deferred_{DeviceBuffer<u32>(*launcher_), DeviceBuffer<u32>(*launcher_)};
  std::size_t newest_list_ = 0;
  DeviceBuffer<TileWork::Overflow> overflow_{*launcher_};

  DeviceBuffer<u32> woken_{*launcher_};
  u32 woken_blocks_ = 0;
  DeviceBuffer<FrameSums> tally_{*launcher_};
  DeviceBuffer<DeviceCounts> per_device_{*launcher_};
  Totals totals_{};
};

}  // namespace

std::unique_ptr<Simulation> prepare_plain(LentLauncher launcher, const Plan& plan) {
  return std::make_unique<CardSimulation>(std::move(launcher), plan);
}

cudaError_t load_a_kernel() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(&attributes, reinterpret_cast<const void*>(simulate_frames));
}

}  // namespace gfra::core::cuda
