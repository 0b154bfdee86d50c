// Chooses and launches the simulation kernels, on every card at once.

#include <array>
#include <bit>

#include "kernels/cuda/device_buffer.cuh"
#include "kernels/cuda/frame_kernel.cuh"
#include "kernels/cuda/global_tile_kernel.cuh"
#include "kernels/cuda/pacer.cuh"
#include "kernels/cuda/round_kernel.cuh"
#include "kernels/cuda/shared_tile_kernel.cuh"

namespace gfra::core::cuda {
namespace {

enum class Kernel : std::uint8_t { frames, shared_tiles, global_tiles, rounds };

/// A plan on one card. Its methods expect that card to be current.
class CardSimulation {
 public:
  CardSimulation(const Card& card, const Plan& plan)
      : queue_(card),
        plan_(plan.view(tables_)),
        tile_packets_(plan.traffic.mean_active * plan.mean_copies * static_cast<double>(tile_frames())) {
    constexpr u32 kFewestDecodingWarps = 3;
    const bool papers_model = scalar::is_papers_model(plan_);
    if (papers_model && fits_frame_kernel(plan_)) {
      grid_ = queue_.resident_grid(simulate_frames, frame_kernel_shared_words(plan_));
    } else if (papers_model && tile_packets_ < SharedTile::kCapacity &&
               SharedTileLayout(plan_).decoding_warps >= kFewestDecodingWarps) {
      kernel_ = Kernel::shared_tiles;
      grid_ = with_room_for_events(queue_.resident_grid(simulate_shared_tiles, 0, kTileThreads));
    } else {
      use_workspace();
    }
  }

  void select() const { queue_.select(); }

  void clear(std::size_t devices) {
    totals_ = {tally_.zeros(1), devices == 0 ? nullptr : per_device_.zeros(devices)};
  }

  /// Starts on the first frames of `left`, and returns how many it took.
  u64 start(FrameRange left) {
    constexpr u64 kMostTiles = 1 << 20;
    const u64 unit = kernel_ == Kernel::frames ? kThreads : tile_frames();
    const u64 units = std::min(pacer_.stride(unit * grid_.blocks) / unit,
                               kernel_ == Kernel::frames ? left.count : kMostTiles);
    running_ = {left.first, std::min(left.count, units * unit - left.first % unit)};
    pacer_.start(running_.count);
    if (kernel_ == Kernel::frames) {
      queue_.launch(simulate_frames, grid_.at_most(running_.count / unit + 1), plan_, running_, totals_);
    } else {
      tiles_ = static_cast<u32>((running_.end() - 1) / unit - running_.first / unit + 1);
      launch_tiles(kernel_, tiles_, nullptr);
    }
    pacer_.stop();
    return running_.count;
  }

  /// Waits for the launch, and then simulates the tiles that it had to leave.
  void finish() {
    if (running_.count == 0) return;
    pacer_.wait();
    for (TileWork::Overflow overflow{}; kernel_ != Kernel::frames;) {
      overflow_.download(&overflow, 1);
      if (overflow.tiles == 0) break;
      fit_workspace(overflow.most_packets);
      if (overflow.tiles > tiles_ / 2 + 1) use_workspace();
      newest_list_ ^= 1;
      launch_tiles(workspace_kernel(), overflow.tiles, deferred_.at(newest_list_ ^ 1).data());
    }
    running_ = {};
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

  [[nodiscard]] u32 woken_words() const {
    const TrafficView& traffic = plan_.traffic;
    return traffic.events.count == 0 || traffic.small() ? 0
                                                        : (traffic.devices << traffic.tile_shift) / 32 + 1;
  }

  Grid with_room_for_events(Grid grid) {
    if (woken_words() == 0) return grid;
    if (woken_blocks_ == 0) {
      woken_blocks_ = grid.at_most(pieces_that_fit(2 * woken_words() * sizeof(u32))).blocks;
      woken_.zeros(std::size_t{woken_blocks_} * woken_words());
    }
    return grid.at_most(woken_blocks_);
  }

  /// The kernel that works in global memory, and so takes any tile.
  [[nodiscard]] Kernel workspace_kernel() const {
    return scalar::is_papers_model(plan_) ? Kernel::global_tiles : Kernel::rounds;
  }

  void fit_workspace(u32 packets) {
    if (capacity_ > packets) return;
    capacity_ = packets + packets / 2 + kThreads;
    const bool rounds = workspace_kernel() == Kernel::rounds;
    const std::size_t words = rounds ? RoundLayout(plan_, capacity_).block_words()
                                     : GlobalTileLayout(plan_, capacity_).block_words();
    global_grid_ = with_room_for_events(rounds ? queue_.resident_grid(simulate_rounds)
                                               : queue_.resident_grid(simulate_global_tiles))
                       .at_most(pieces_that_fit(words * sizeof(u32)));
    workspace_.zeros(global_grid_.blocks * words);
  }

  void use_workspace() {
    fit_workspace(static_cast<u32>(tile_packets_));
    kernel_ = workspace_kernel();
    grid_ = global_grid_;
  }

  void launch_tiles(Kernel kernel, u32 tiles, const u32* listed) {
    const TileWork work{
        running_,           tiles,         listed,       deferred_.at(newest_list_).reserve(tiles),
        overflow_.zeros(1), woken_.data(), woken_words()};
    if (kernel == Kernel::shared_tiles) {
      queue_.launch(simulate_shared_tiles, grid_.at_most(tiles), plan_, SharedTileLayout(plan_), work,
                    totals_);
    } else if (kernel == Kernel::rounds) {
      queue_.launch(simulate_rounds, global_grid_.at_most(tiles), plan_, RoundLayout(plan_, capacity_), work,
                    workspace_.data(), totals_);
    } else {
      queue_.launch(simulate_global_tiles, global_grid_.at_most(tiles), plan_,
                    GlobalTileLayout(plan_, capacity_), work, workspace_.data(), totals_);
    }
  }

  CardQueue queue_;
  Uploader tables_{queue_};
  PlanView plan_;
  double tile_packets_;  ///< On average, and counting every copy.
  Kernel kernel_ = Kernel::frames;
  Grid grid_{};
  Pacer pacer_{queue_};
  FrameRange running_;
  u32 tiles_ = 0;  ///< In `running_`.

  u32 capacity_ = 0;  ///< The packets that a block's part of the workspace holds.
  Grid global_grid_{};
  DeviceBuffer<u32> workspace_{queue_};
  u32 woken_blocks_ = 0;
  DeviceBuffer<u32> woken_{queue_};
  /// A launch reads one list of tiles while it defers to the other.
  std::array<DeviceBuffer<u32>, 2> deferred_{DeviceBuffer<u32>(queue_), DeviceBuffer<u32>(queue_)};
  std::size_t newest_list_ = 0;
  DeviceBuffer<TileWork::Overflow> overflow_{queue_};

  DeviceBuffer<Tally> tally_{queue_};
  DeviceBuffer<DeviceCounts> per_device_{queue_};
  Totals totals_{};
};

class CudaSimulation : public Simulation {
 public:
  CudaSimulation(const std::vector<Card>& cards, const Plan& plan) {
    for (const Card& card : cards) cards_.emplace_back(card, plan);
  }

  Tally tally(FrameRange left, std::span<DeviceCounts> per_device) override {
    on_each([&](CardSimulation& card) { card.clear(per_device.size()); });
    while (left.count > 0) {
      const u64 fair_share = (left.count + cards_.size() - 1) / cards_.size();
      on_each([&](CardSimulation& card) {
        const u64 taken = left.count == 0 ? 0 : card.start({left.first, std::min(left.count, fair_share)});
        left = {left.first + taken, left.count - taken};
      });
      on_each([](CardSimulation& card) { card.finish(); });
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
