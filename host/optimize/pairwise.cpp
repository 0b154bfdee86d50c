// One slot each, with the least sum within slots of how often pairs are active together: our reading
// of the idea in Kalor et al. (2018) and Raghuwanshi et al. (2024), solved by local search.

#include <algorithm>
#include <numeric>

#include "host/base/host_random.hpp"
#include "host/optimize/method.hpp"
#include "host/optimize/observer.hpp"

namespace gfra::core {
namespace {

/// No table of pairs: a device's cost in a slot is the slot's occupancy, summed over the device's frames.
class Partition {
 public:
  Partition(const FrameList& frames_by_device, u32 frames, u32 slots)
      : frames_of_(frames_by_device),
        slots_(slots),
        slot_of_(frames_by_device.frames(), kNone),
        occupancy_(std::size_t{frames} * slots),
        costs_(slots),
        sizes_(slots) {}

  /// Moves each device in turn to its cheapest slot. Returns whether any moved.
  bool improve(std::span<const u32> order, const Monitor& monitor) {
    bool moved = false;
    for (const u32 device : order) {
      const u32 before = slot_of_[device];
      if (before != kNone && monitor.stop_requested()) return false;
      if (before != kNone) occupy(device, -1);
      std::ranges::fill(costs_, 0);
      for (const std::size_t frame : frames_of_[device]) {
        const std::span<const int> row(occupancy_.data() + frame * slots_, slots_);
        std::ranges::transform(costs_, row, costs_.begin(), std::plus());
      }
      u32 best = 0;
      for (u32 slot = 1; slot < slots_; ++slot) {
        if (std::pair(costs_[slot], sizes_[slot]) < std::pair(costs_[best], sizes_[best])) best = slot;
      }
      if (before != kNone && costs_[before] == costs_[best]) best = before;
      pairs_ += costs_[best] - (before == kNone ? 0 : costs_[before]);
      moved = moved || best != before;
      slot_of_[device] = best;
      occupy(device, 1);
    }
    return moved;
  }

  [[nodiscard]] i64 pairs() const { return pairs_; }
  [[nodiscard]] const std::vector<u32>& slot_of() const { return slot_of_; }

 private:
  void occupy(u32 device, int change) {
    sizes_[slot_of_[device]] += change;
    for (const std::size_t frame : frames_of_[device])
      occupancy_[frame * slots_ + slot_of_[device]] += change;
  }

  const FrameList& frames_of_;
  u32 slots_;
  std::vector<u32> slot_of_;
  std::vector<int> occupancy_;  ///< [frame][slot].
  std::vector<int> costs_;
  std::vector<int> sizes_;
  i64 pairs_ = 0;
};

/// For each device, its frames among the first `frames`.
FrameList transposed(const FrameList& list, u32 frames, u32 devices) {
  FrameList result{std::vector<u32>(devices + 1), std::vector<u32>(list.offsets[frames])};
  for (const u32 device : std::span(list.devices).first(list.offsets[frames])) ++result.offsets[device];
  std::partial_sum(result.offsets.begin(), result.offsets.end(), result.offsets.begin());
  for (u32 frame = frames; frame-- > 0;) {
    for (const u32 device : list[frame]) result.devices[--result.offsets[device]] = frame;
  }
  return result;
}

}  // namespace

Found pairwise(const Task& task) {
  // The work is capped at a few seconds, so there is nothing worth saving half done.
  constexpr double kSightings = 20000;
  constexpr double kMostWorkPerSweep = 5e8;
  constexpr double kMostCells = 5e7;
  constexpr double kWorkForRestarts = 1e8;
  constexpr int kMostSweeps = 8;
  const Scenario& scenario = task.scenario;
  const double sightings =
      std::min(kSightings, kMostWorkPerSweep / (scenario.slots + 8.0) / scenario.devices());
  const FramePool pool(Observer(scenario, task.seed), scenario.devices(), task.training.train_frames,
                       sightings, task.seed);
  const u32 frames = std::min(pool.list.frames(), static_cast<u32>(kMostCells / scenario.slots));
  const FrameList frames_of = transposed(pool.list, frames, scenario.devices());
  const double work =
      static_cast<double>(frames_of.devices.size() + scenario.devices()) * (scenario.slots + 8.0);

  std::vector<u32> order(scenario.devices());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](u32 device) { return pool.shares[device]; });
  std::vector<u32> best;
  i64 fewest = 0;
  for (u32 restart = 0; restart < static_cast<u32>(std::clamp(kWorkForRestarts / work, 1.0, 32.0));
       ++restart) {
    Partition partition(frames_of, frames, scenario.slots);
    for (int sweep = 0; sweep < kMostSweeps && partition.improve(order, task.runtime.monitor);) ++sweep;
    if (best.empty() || partition.pairs() < fewest) {
      best = partition.slot_of();
      fewest = partition.pairs();
    }
    HostRandom(task.seed.stream(Role::search), restart).shuffle(order);
  }
  return {Allocation::one_slot(scenario.slots, std::move(best), aloha(task).allocation.powers),
          task.runtime.monitor.stop_requested()};
}

}  // namespace gfra::core
