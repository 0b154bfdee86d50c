// Chooses and launches the simulation kernels.

#include <array>
#include <bit>
#include <mutex>

#include "kernels/cuda/device_buffer.cuh"
#include "kernels/cuda/frame_kernel.cuh"
#include "kernels/cuda/pacer.cuh"
#include "kernels/cuda/round_kernel.cuh"
#include "kernels/cuda/shared_tile_kernel.cuh"

namespace gfra::core::cuda {
namespace {

/// A stream and its buffers. Allocating or freeing would stall every stream of the card, so these pass from
/// one plan to the next.
struct Buffers {
  explicit Buffers(const Card& card) : queue(card) {}

  CardQueue queue;
  Pacer pacer{queue};
  Uploader tables{queue};
  DeviceBuffer<u32> workspace{queue};
  DeviceBuffer<u32> woken{queue};
  /// A launch reads one list of pieces while it defers to the other.
  std::array<DeviceBuffer<u32>, 2> deferred{DeviceBuffer<u32>(queue), DeviceBuffer<u32>(queue)};
  DeviceBuffer<TileWork::Overflow> overflow{queue};
  DeviceBuffer<FrameSums> tally{queue};
  DeviceBuffer<DeviceCounts> per_device{queue};
};

class CardSimulation : public Simulation {
 public:
  CardSimulation(std::shared_ptr<Buffers> buffers, const Plan& plan)
      : buffers_(std::move(buffers)),
        queue_(buffers_->queue),
        plan_(plan.view(buffers_->tables)),
        tile_copies_(plan.traffic.mean_active * plan.mean_copies * tile_frames()),
        window_frames_(tile_frames()) {
    const u32 most_copies = plan_.repetition.repeats() ? plan.repetition.counts.back() : 1;
    if (scalar::is_papers_model(plan_) && fits_frame_kernel(plan_)) {
      grid_ = queue_.resident_grid(simulate_frames, frame_kernel_shared_words(plan_));
    } else if (SharedTileLayout::suits(plan_, tile_copies_)) {
      kernel_ = Kernel::shared_tiles;
      grid_ = with_room_for_events(queue_.resident_grid(simulate_shared_tiles, 0, kTileThreads));
    } else if (const auto layout =
                   RoundLayout::on_chip(plan_, plan.traffic.mean_active, plan.mean_copies, most_copies)) {
      on_chip_ = layout;
      kernel_ = Kernel::rounds;
      window_frames_ = layout->frames;
      grid_ = with_room_for_events(
          queue_.resident_grid(simulate_rounds<Memory::shared>, layout->bytes / sizeof(u32), kTileThreads));
    } else {
      stay_in_global_memory();
    }
  }

  Tally tally(FrameRange left, std::span<DeviceCounts> per_device) override {
    queue_.select();
    totals_ = {buffers_->tally.zeros(1),
               per_device.empty() ? nullptr : buffers_->per_device.zeros(per_device.size())};
    while (left.count > 0) {
      const u64 taken = simulate_some(left);
      left = {left.first + taken, left.count - taken};
    }
    Tally total{};
    buffers_->tally.download(&total, 1);
    std::vector<DeviceCounts> counts(per_device.size());
    buffers_->per_device.download(counts.data(), counts.size());
    for (std::size_t device = 0; device < counts.size(); ++device) per_device[device] += counts[device];
    return total;
  }

  [[nodiscard]] u64 frames_to_fill() const override {
    return u64{grid_.blocks} * (kernel_ == Kernel::frames ? kThreads : window_frames_);
  }

 private:
  enum class Kernel : std::uint8_t { frames, shared_tiles, rounds, rounds_in_global_memory };

  [[nodiscard]] u32 tile_frames() const { return 1U << plan_.traffic.tile_shift; }

  /// Simulates the first frames of `left`, and returns how many.
  u64 simulate_some(FrameRange left) {
    constexpr u64 kMostPieces = 1 << 20;
    const u32 windows = (tile_frames() - 1) / window_frames_ + 1;
    const u64 unit = kernel_ == Kernel::frames ? kThreads : tile_frames();
    const u64 units = std::min((std::max(stride_, frames_to_fill()) - 1) / unit + 1,
                               kernel_ == Kernel::frames ? left.count : kMostPieces / windows);
    const FrameRange range{left.first, std::min(left.count, units * unit - left.first % unit)};
    const auto pieces = static_cast<u32>((range.end() - 1) / unit - range.first / unit + 1) * windows;
    buffers_->pacer.start();
    if (kernel_ == Kernel::frames) {
      queue_.launch(simulate_frames, grid_.at_most(range.count / unit + 1), plan_, range, totals_);
    } else {
      launch_tiles(kernel_, {range, windows, pieces});
    }
    stride_ = buffers_->pacer.next_stride(stride_, range.count);
    for (TileWork::Overflow overflow{}; kernel_ != Kernel::frames;) {
      buffers_->overflow.download(&overflow, 1);
      if (overflow.pieces == 0) break;
      fit_workspace(overflow.most_copies);
      if (overflow.pieces > pieces / 2 + 1) stay_in_global_memory();
      newest_list_ ^= 1;
      launch_tiles(Kernel::rounds_in_global_memory,
                   {range, windows, overflow.pieces, buffers_->deferred.at(newest_list_ ^ 1).data()});
    }
    return range.count;
  }

  [[nodiscard]] u32 woken_words() const { return WokenBits::words_for(plan_.traffic); }

  Grid with_room_for_events(Grid grid) {
    if (woken_words() == 0) return grid;
    if (woken_blocks_ == 0) {
      woken_blocks_ = grid.at_most(pieces_that_fit(2 * woken_words() * sizeof(u32))).blocks;
      buffers_->woken.zeros(std::size_t{woken_blocks_} * woken_words());
    }
    return grid.at_most(woken_blocks_);
  }

  void fit_workspace(u32 copies) {
    if (off_chip_ && off_chip_->copies >= copies) return;
    off_chip_ = RoundLayout::in_global_memory(plan_, window_frames_, copies + copies / 2 + kThreads);
    global_grid_ =
        with_room_for_events(queue_.resident_grid(simulate_rounds<Memory::global>, 0, kTileThreads))
            .at_most(pieces_that_fit(off_chip_->bytes));
    buffers_->workspace.zeros(std::size_t{global_grid_.blocks} * (off_chip_->bytes / sizeof(u32)));
  }

  void stay_in_global_memory() {
    fit_workspace(static_cast<u32>(tile_copies_ * window_frames_ / tile_frames()));
    kernel_ = Kernel::rounds_in_global_memory;
    grid_ = global_grid_;
  }

  void launch_tiles(Kernel kernel, TileWork work) {
    work.deferred = buffers_->deferred.at(newest_list_).reserve(work.pieces);
    work.overflow = buffers_->overflow.zeros(1);
    work.woken = {buffers_->woken.data(), woken_words()};
    u32* const workspace = buffers_->workspace.data();
    if (kernel == Kernel::shared_tiles) {
      queue_.launch(simulate_shared_tiles, grid_.at_most(work.pieces), plan_, SharedTileLayout(plan_), work,
                    totals_);
    } else if (kernel == Kernel::rounds) {
      queue_.launch(simulate_rounds<Memory::shared>, grid_.at_most(work.pieces), plan_, *on_chip_, work,
                    workspace, totals_);
    } else {
      queue_.launch(simulate_rounds<Memory::global>, global_grid_.at_most(work.pieces), plan_, *off_chip_,
                    work, workspace, totals_);
    }
  }

  std::shared_ptr<Buffers> buffers_;
  const CardQueue& queue_;
  PlanView plan_;
  double tile_copies_;  ///< On average.
  u32 window_frames_;
  Kernel kernel_ = Kernel::frames;
  Grid grid_{};
  u64 stride_ = 0;  ///< Frames for the next launch.
  std::optional<RoundLayout> on_chip_;
  std::optional<RoundLayout> off_chip_;
  Grid global_grid_{};
  u32 woken_blocks_ = 0;
  std::size_t newest_list_ = 0;
  Totals totals_{};
};

class CardBackend : public Backend {
 public:
  explicit CardBackend(Card card) : card_(std::move(card)) {}

  [[nodiscard]] std::string name() const override { return "cuda"; }
  [[nodiscard]] std::string hardware() const override { return card_.name; }
  [[nodiscard]] unsigned processor() const override { return 1 + static_cast<unsigned>(card_.ordinal); }

  [[nodiscard]] std::unique_ptr<Simulation> prepare(const Plan& plan) const override {
    if (plan.steered()) return prepare_steered(card_, plan);
    if (plan.retransmits()) return prepare_runs(card_, plan);
    return std::make_unique<CardSimulation>(borrow_buffers(), plan);
  }
  [[nodiscard]] std::unique_ptr<TrainingEngine> prepare(const TrainingProblem& problem) const override {
    return prepare_training(card_, problem);
  }

 private:
  /// Makes the card current. The set comes back when the simulation ends, which may be after this back end
  /// has.
  std::shared_ptr<Buffers> borrow_buffers() const {
    const std::scoped_lock lock(spare_->mutex);
    if (spare_->sets.empty()) spare_->sets.push_back(std::make_unique<Buffers>(card_));
    spare_->sets.back()->queue.select();
    spare_->sets.back()->tables.rewind();
    Buffers* const set = spare_->sets.back().release();
    spare_->sets.pop_back();
    return {set, [spare = spare_](Buffers* returned) {
              constexpr std::size_t kMostBytesKept = 256 << 20;
              returned->workspace.release_if_over(kMostBytesKept);
              returned->woken.release_if_over(kMostBytesKept);
              const std::scoped_lock returning(spare->mutex);
              spare->sets.emplace_back(returned);
            }};
  }

  struct SpareBuffers {
    std::mutex mutex;
    std::vector<std::unique_ptr<Buffers>> sets;
  };

  Card card_;
  std::shared_ptr<SpareBuffers> spare_ = std::make_shared<SpareBuffers>();
};

}  // namespace

std::shared_ptr<Backend> backend_on(const Card& card) { return std::make_shared<CardBackend>(card); }

std::string why_no_kernels() {
  cudaFuncAttributes attributes{};
  const cudaError_t status =
      cudaFuncGetAttributes(&attributes, reinterpret_cast<const void*>(simulate_frames));
  if (status == cudaSuccess) return {};
  static_cast<void>(cudaGetLastError());  // Clears it, so that the next card is not blamed.
  return std::string("this build has no code that the card can run (") + cudaGetErrorString(status) + ")";
}

}  // namespace gfra::core::cuda
