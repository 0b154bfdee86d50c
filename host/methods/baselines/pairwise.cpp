// One slot each, with the least sum within slots of how often pairs are active together: our reading
// of the idea in Kalor et al. (2018) and Raghuwanshi et al. (2024), solved by local search.

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "host/base/host_random.hpp"
#include "host/methods/baselines/baselines.hpp"
#include "host/methods/frame_pool.hpp"
#include "host/methods/traffic_model.hpp"

namespace gfra::core {
namespace {

constexpr const char* kPairing = "pairing";

/// No table of pairs: a device's cost in a slot is the slot's occupancy, summed over the device's frames.
class Partition {
 public:
  /// A device's slot is kNone until it is placed.
  Partition(const FrameList& frames_by_device, u32 frames, u32 slots, std::span<u32> slot_of)
      : frames_of_(frames_by_device),
        slots_(slots),
        slot_of_(slot_of),
        occupancy_(std::size_t{frames} * slots),
        costs_(slots),
        sizes_(slots) {
    for (u32 device = 0; device < slot_of.size(); ++device) occupy(device, 1);
  }

  /// Moves each device in turn to its cheapest slot. Returns whether any moved.
  bool improve(std::span<const u32> order) {
    bool moved = false;
    for (const u32 device : order) {
      const u32 before = slot_of_[device];
      occupy(device, -1);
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
      moved = moved || best != before;
      slot_of_[device] = best;
      occupy(device, 1);
    }
    return moved;
  }

  [[nodiscard]] double pairs() const {
    return std::transform_reduce(occupancy_.begin(), occupancy_.end(), 0.0, std::plus(),
                                 [](double senders) { return senders * (senders - 1) / 2; });
  }

 private:
  void occupy(u32 device, int change) {
    if (slot_of_[device] == kNone) return;
    sizes_[slot_of_[device]] += change;
    for (const std::size_t frame : frames_of_[device])
      occupancy_[frame * slots_ + slot_of_[device]] += change;
  }

  const FrameList& frames_of_;
  u32 slots_;
  std::span<u32> slot_of_;
  std::vector<int> occupancy_;  ///< [frame][slot].
  std::vector<int> costs_;
  std::vector<int> sizes_;
};

}  // namespace

MethodResult pairwise(const MethodContext& context) {
  constexpr double kSamplesPerDevice = 20000;
  constexpr double kMostWorkPerSweep = 5e8;
  constexpr double kMostCells = 5e7;
  constexpr double kWorkForRestarts = 1e8;
  constexpr double kMostSweeps = 8;
  const Scenario& scenario = context.scenario;
  const double samples_per_device =
      std::min(kSamplesPerDevice, kMostWorkPerSweep / (scenario.slots + 8.0) / scenario.devices());
  const FramePool pool = FramePool::as_observed(Observer(context), context, samples_per_device);
  const u32 frames = std::min(pool.list.frames(), static_cast<u32>(kMostCells / scenario.slots));
  const FrameList frames_of = frames_by_device(pool.list, frames, scenario.devices());
  const double work =
      static_cast<double>(frames_of.devices.size() + scenario.devices()) * (scenario.slots + 8.0);

  const double restarts = std::floor(std::clamp(kWorkForRestarts / work, 1.0, 32.0));

  std::array<double, 3> counters{0, 0, HUGE_VAL};
  auto& [restart, sweeps, fewest] = counters;
  std::vector<u32> slots(scenario.devices(), kNone);
  std::vector<u32> best = slots;
  unpack_state(context.saved(kPairing), counters, slots, best);
  const auto state = [&] { return pack_state(counters, slots, best); };
  bool interrupted = false;
  for (; restart < restarts && !interrupted; ++restart, sweeps = 0) {
    // The first try places the busiest devices first; the others go in random orders.
    std::vector<u32> order = pool.busiest_first();
    if (restart > 0) HostRandom(context.seed.stream(Role::search), static_cast<u64>(restart)).shuffle(order);
    Partition partition(frames_of, frames, scenario.slots, slots);
    while (sweeps < kMostSweeps && !interrupted) {
      sweeps = partition.improve(order) ? sweeps + 1 : kMostSweeps;
      interrupted =
          !context.checkpoint_and_continue(kPairing, (restart + sweeps / kMostSweeps) / restarts, state);
    }
    if (const double pairs = partition.pairs(); pairs < fewest) {
      best = slots;
      fewest = pairs;
    }
    std::ranges::fill(slots, kNone);
  }
  return {Allocation::one_slot(scenario.slots, std::move(best), aloha(context).allocation.powers),
          interrupted};
}

}  // namespace gfra::core
