// Launches the simulation kernels, on every card at once.

#include <optional>

#include "kernels/cuda/frame_kernel.cuh"
#include "kernels/cuda/tile_kernel.cuh"

namespace gfra::core::cuda {
namespace {

/// A plan on one card. Its methods expect that card to be current.
class CardSimulation {
 public:
  CardSimulation(const Card& card, const Plan& plan)
      : card_(card), plan_(plan.view(tables_)), mean_active_(plan.traffic.mean_active) {
    constexpr std::size_t kStaticSharedBytes = 2048;
    const std::size_t words = frame_kernel_shared_words(plan_);
    if (plan_.traffic.small() && words * sizeof(u32) + kStaticSharedBytes <= card.shared_bytes) {
      grid_ = resident_grid(card, simulate_frames, words);
    } else {
      fit_tiles(static_cast<u32>(mean_active_ * static_cast<double>(tile_frames())) + 1);
    }
  }

  void select() const { check(cudaSetDevice(card_.ordinal), "choosing a card"); }

  void clear(std::size_t devices) {
    totals_ = {tally_.zeros(1), devices == 0 ? nullptr : per_device_.zeros(devices)};
    needed_.zeros(1);
  }

  /// Starts on the first frames of `left`, and returns how many it took.
  u64 start(FrameRange left) {
    const u64 unit = tiles_ ? tile_frames() : kThreads;
    const u64 stride = (pacer_.stride(unit * card_.multiprocessors) + unit - 1) / unit * unit;
    const FrameRange range{left.first, std::min(left.count, stride)};
    const Grid grid{static_cast<u32>(std::min<u64>(grid_.blocks, range.count / unit + 1)),
                    grid_.shared_words};
    pacer_.run(range.count, [&] {
      if (tiles_) {
        launch(simulate_tiles, grid, plan_, *tiles_, workspace_.data(), range, totals_, needed_.data());
      } else {
        launch(simulate_frames, grid, plan_, range, totals_);
      }
    });
    return range.count;
  }

  /// Waits for the launch. False if a tile outgrew the workspace, which is then made larger.
  bool finish() {
    pacer_.wait();
    u32 needed = 0;
    if (tiles_) needed_.download(&needed, 1);
    if (needed != 0) fit_tiles(needed);
    return needed == 0;
  }

  void collect(Tally& total, std::span<DeviceCounts> per_device) {
    Tally tally{};
    tally_.download(&tally, 1);
    total += tally;
    std::vector<DeviceCounts> counts(per_device.size());
    per_device_.download(counts.data(), counts.size());
    for (std::size_t device = 0; device < counts.size(); ++device) per_device[device] += counts[device];
  }

 private:
  [[nodiscard]] u64 tile_frames() const { return u64{1} << plan_.traffic.tile_shift; }

  void fit_tiles(u32 packets) {
    tiles_.emplace(plan_, packets + packets / 2 + kThreads);
    grid_ = resident_grid(card_, simulate_tiles, tiles_->shared_words);
    grid_.blocks = static_cast<u32>(
        std::min<std::size_t>(grid_.blocks, pieces_that_fit(tiles_->block_words() * sizeof(u32))));
    workspace_.zeros(grid_.blocks * tiles_->block_words());
  }

  Card card_;
  Uploader tables_;
  PlanView plan_;
  double mean_active_;
  std::optional<TileLayout> tiles_;  ///< Empty when a frame goes to a thread.
  Grid grid_{};
  Pacer pacer_;
  DeviceBuffer<u32> workspace_;
  DeviceBuffer<u32> needed_;
  DeviceBuffer<Tally> tally_;
  DeviceBuffer<DeviceCounts> per_device_;
  Totals totals_{};
};

class CudaSimulation : public Simulation {
 public:
  CudaSimulation(const std::vector<Card>& cards, const Plan& plan) {
    for (const Card& card : cards) {
      check(cudaSetDevice(card.ordinal), "choosing a card");
      cards_.emplace_back(card, plan);
    }
  }

  Tally tally(FrameRange range, std::span<DeviceCounts> per_device) override {
    while (!try_range(range, per_device.size())) {
    }
    Tally total{};
    on_each([&](CardSimulation& card) { card.collect(total, per_device); });
    return total;
  }

 private:
  void on_each(const auto& action) {
    for (CardSimulation& card : cards_) {
      card.select();
      action(card);
    }
  }

  bool try_range(FrameRange left, std::size_t devices) {
    on_each([&](CardSimulation& card) { card.clear(devices); });
    bool fitted = true;
    while (left.count > 0 && fitted) {
      const u64 fair_share = (left.count + cards_.size() - 1) / cards_.size();
      on_each([&](CardSimulation& card) {
        const u64 taken = left.count == 0 ? 0 : card.start({left.first, std::min(left.count, fair_share)});
        left = {left.first + taken, left.count - taken};
      });
      on_each([&](CardSimulation& card) { fitted = card.finish() && fitted; });
    }
    return fitted;
  }

  std::deque<CardSimulation> cards_;
};

}  // namespace

std::unique_ptr<Simulation> prepare_simulation(const std::vector<Card>& cards, const Plan& plan) {
  return std::make_unique<CudaSimulation>(cards, plan);
}

std::string why_no_kernels() {
  cudaFuncAttributes attributes{};
  const cudaError_t status =
      cudaFuncGetAttributes(&attributes, reinterpret_cast<const void*>(simulate_frames));
  if (status == cudaSuccess) return {};
  static_cast<void>(cudaGetLastError());  // Clears it, so that the next card is not blamed.
  return std::string("this build has no code that the card can run (") + cudaGetErrorString(status) +
         "); build with its number in CMAKE_CUDA_ARCHITECTURES";
}

}  // namespace gfra::core::cuda
