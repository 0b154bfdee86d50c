// With fixed patterns, the error floor may come from a handful of devices that happen to block each other.
// Planting at random would seldom wake just those, so they are looked for.

#include <algorithm>
#include <set>

#include "host/tables/proposal/proposal.hpp"

namespace gfra::core {
namespace {

using Devices = std::vector<u32>;

/// A depth-first search. While some member of a set could still be recovered, it adds a device that covers
/// one of that member's clear slots.
class SetFinder {
 public:
  SetFinder(const Scenario& scenario, const Allocation& allocation, const DeviceOrder& user_index)
      : bearable_(scenario.has_powers() ? 1 : scenario.receiver.capacity),
        segments_(scenario.repetition.segments),
        senders_(allocation.slots),
        occupants_(allocation.slots) {
    for (KernelDevice device; user_index.has(device); ++device) {
      const bool sends = scenario.traffic->probabilities[user_index[device]] > 0;
      patterns_.append(sends ? allocation.patterns[user_index[device]] : std::span<const u32>());
      for (const u32 slot : patterns_[device.index]) senders_[slot].push_back(device.index);
      most_copies_ = std::max(most_copies_, patterns_[device.index].size());
    }
  }

  /// Each set is found from its first device. One that is in very many needs no help, and gets only a few.
  std::set<Devices> of_size(u32 size) {
    constexpr u64 kSteps = 10'000'000;
    constexpr u64 kFewestStepsOfADevice = 2000;
    constexpr std::size_t kMostSetsOfADevice = 16;
    size_ = size;
    found_.clear();
    steps_ = 0;
    for (u32 device = 0; device < patterns_.frames() && steps_ < kSteps; ++device) {
      last_step_ = steps_ + std::max(kSteps / patterns_.frames(), kFewestStepsOfADevice);
      most_found_ = found_.size() + kMostSetsOfADevice;
      if (!patterns_[device].empty()) try_adding(device);
      gave_up_ = gave_up_ || steps_ >= last_step_;
    }
    return found_;
  }

  /// Larger sets would take longer still.
  [[nodiscard]] bool gave_up() const { return gave_up_; }

 private:
  [[nodiscard]] bool is_clear(u32 slot) const { return occupants_[slot] <= bearable_; }

  void try_adding(u32 device) {
    ++steps_;
    members_.push_back(device);
    for (const u32 slot : patterns_[device]) ++occupants_[slot];
    extend();
    for (const u32 slot : patterns_[device]) --occupants_[slot];
    members_.pop_back();
  }

  void extend() {
    u32 recoverable = kNone;
    std::size_t copies_to_block = 0;
    for (const u32 member : members_) {
      const auto clear = static_cast<u32>(
          std::ranges::count_if(patterns_[member], [&](u32 slot) { return is_clear(slot); }));
      if (clear < segments_) continue;
      recoverable = member;
      copies_to_block += clear - segments_ + 1;
    }
    if (recoverable == kNone && members_.size() == size_) {
      Devices set = members_;
      std::ranges::sort(set);
      found_.insert(std::move(set));
    }
    if (recoverable == kNone || copies_to_block > (size_ - members_.size()) * most_copies_ * bearable_)
      return;
    u32 slots_to_try = segments_;  // One of so many clear slots must be blocked.
    for (const u32 slot : patterns_[recoverable]) {
      if (slots_to_try == 0 || !is_clear(slot)) continue;
      --slots_to_try;
      const Devices& senders = senders_[slot];
      for (auto next = std::ranges::upper_bound(senders, members_.front());
           next != senders.end() && steps_ < last_step_ && found_.size() < most_found_; ++next) {
        if (std::ranges::find(members_, *next) == members_.end()) try_adding(*next);
      }
    }
  }

  u32 bearable_;  ///< Packets in a slot, of which none blocks another.
  u32 segments_;
  FrameList patterns_;
  std::size_t most_copies_ = 0;
  std::vector<Devices> senders_;  ///< By slot, as is the next.
  std::vector<u32> occupants_;

  u32 size_ = 0;
  Devices members_;
  std::set<Devices> found_;
  std::size_t most_found_ = 0;
  u64 steps_ = 0;
  u64 last_step_ = 0;
  bool gave_up_ = false;
};

}  // namespace

StoppingSetTables find_stopping_sets(const Scenario& scenario, const Allocation& allocation,
                                     const DeviceOrder& user_index) {
  constexpr u32 kMostSizes = 3;
  SetFinder finder(scenario, allocation, user_index);
  StoppingSetTables tables;
  tables.first_of_size = {0, 0, 0};  // None has fewer than two devices.
  std::vector<std::vector<u32>> memberships(user_index.size());
  for (u32 size = 2, sizes = 0; size <= kLargestSet && sizes < kMostSizes && !finder.gave_up(); ++size) {
    double chances = 0;
    for (const Devices& set : finder.of_size(size)) {
      double chance = 1;
      for (const u32 device : set) {
        chance *= scenario.traffic->probabilities[user_index[KernelDevice{device}]];
        memberships[device].push_back(static_cast<u32>(tables.chances_so_far.size()));
        tables.members.push_back(device);
      }
      tables.first_members.push_back(static_cast<u32>(tables.members.size()));
      tables.chances_so_far.push_back(chances += chance);
    }
    sizes += chances > 0 ? 1 : 0;
    tables.first_of_size.push_back(static_cast<u32>(tables.chances_so_far.size()));
  }
  tables.first_memberships = {0};
  for (const std::vector<u32>& sets : memberships) {
    tables.memberships.insert(tables.memberships.end(), sets.begin(), sets.end());
    tables.first_memberships.push_back(static_cast<u32>(tables.memberships.size()));
  }
  return tables;
}

}  // namespace gfra::core
