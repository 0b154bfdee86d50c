#include "host/estimators/exact/exact_repetition.hpp"

#include <algorithm>

#include "host/receiver/ordered_mrc.hpp"
#include "host/receiver/slot_rule.hpp"

namespace gfra::core {
namespace {

double ways_to_choose(u32 from, u32 count) {
  double ways = 1;
  for (u32 i = 0; i < count; ++i) ways = ways * (from - i) / (i + 1);
  return ways;
}

class FrameEnumeration {
 public:
  FrameEnumeration(const Scenario& scenario, const Allocation& allocation, std::span<Fate> by_device,
                   const Monitor& monitor)
      : scenario_(scenario),
        allocation_(allocation),
        by_device_(by_device),
        monitor_(monitor),
        rule_(scenario, allocation.powers) {}

  void run(double weight, std::span<const u32> devices, std::span<const double> chances) {
    for (std::size_t i = 0; i < devices.size(); ++i) {
      if (chances[i] > 0) members_.push_back({devices[i], chances[i]});
    }
    // Strongest first, so that each slot's senders are.
    std::ranges::sort(members_, {}, [&](const SlotMember& member) {
      return std::pair(-rank_key(scenario_.snr(member.device, allocation_.powers[member.device])),
                       member.device);
    });
    choose_from(0, weight);
  }

 private:
  struct Copy {
    u32 slot;
    u32 packet;
  };

  /// Goes through all that the members from `next` on may do.
  void choose_from(std::size_t next, double chance) {
    if (next == members_.size()) return decode_frame(chance);
    const auto [device, presence] = members_[next];
    if (presence < 1) choose_from(next + 1, chance * (1 - presence));
    const std::size_t before = copies_.size();
    senders_.push_back(device);
    if (allocation_.has_patterns()) {
      for (const u32 slot : allocation_.patterns[device]) copies_.push_back({slot, packet_count() - 1});
      choose_from(next + 1, chance * presence);
    }
    for (const auto& [count, share] : allocation_.copies) {
      // Under a law all slots are alike, so the frame's first packet may as well take the first ones.
      const u32 slots = before == 0 ? count : scenario_.slots;
      choose_slots(next, count, 0, slots, chance * presence * share / ways_to_choose(slots, count));
    }
    copies_.resize(before);
    senders_.pop_back();
  }

  void choose_slots(std::size_t member, u32 count, u32 first, u32 end, double chance) {
    if (count == 0) return choose_from(member + 1, chance);
    for (u32 slot = first; slot + count <= end; ++slot) {
      copies_.push_back({slot, packet_count() - 1});
      choose_slots(member, count - 1, slot + 1, end, chance);
      copies_.pop_back();
    }
  }

  [[nodiscard]] u32 packet_count() const { return static_cast<u32>(senders_.size()); }

  void decode_frame(double chance) {
    constexpr u64 kFramesBetweenLooks = 1 << 14;
    if (++frames_ % kFramesBetweenLooks == 0 && monitor_.stop_requested()) throw Interrupted();
    by_slot_ = copies_;
    std::ranges::sort(by_slot_, {}, [](const Copy& copy) { return std::pair(copy.slot, copy.packet); });
    states_.clear();
    for (const Copy& copy : by_slot_) states_.push_back({senders_[copy.packet]});
    decoded_.assign(senders_.size(), 0);
    for (u32 round = 0; round < scenario_.repetition.rounds.value_or(kNone) && take_round();) ++round;
    for (u32 packet = 0; packet < packet_count(); ++packet) {
      Fate& fate = by_device_[senders_[packet]];
      (whole(packet) ? fate.delivered : fate.lost) += chance;
    }
  }

  [[nodiscard]] bool whole(u32 packet) const { return decoded_[packet] >= scenario_.repetition.segments; }

  /// Returns whether it decoded anything.
  bool take_round() {
    bool progress = false;
    for (std::size_t first = 0, end = 0; first < by_slot_.size(); first = end) {
      while (end < by_slot_.size() && by_slot_[end].slot == by_slot_[first].slot) ++end;
      progress = rule_.step(std::span(states_).subspan(first, end - first)) || progress;
    }
    std::ranges::fill(decoded_, 0);
    for (std::size_t copy = 0; copy < states_.size(); ++copy)
      decoded_[by_slot_[copy].packet] += states_[copy].decoded ? 1 : 0;
    if (scenario_.receiver.cancellation == Cancellation::none) return false;
    for (std::size_t copy = 0; copy < states_.size(); ++copy)
      states_[copy].cancelled = states_[copy].cancelled || whole(by_slot_[copy].packet);
    return progress;
  }

  const Scenario& scenario_;
  const Allocation& allocation_;
  std::span<Fate> by_device_;
  const Monitor& monitor_;
  SlotRule rule_;
  std::vector<SlotMember> members_;
  u64 frames_ = 0;

  // The frame so far.
  std::vector<u32> senders_;  ///< By packet.
  std::vector<Copy> copies_;

  // The frame that is being decoded.
  std::vector<Copy> by_slot_;
  std::vector<SlotSender> states_;  ///< Of `by_slot_`.
  std::vector<u32> decoded_;        ///< By packet: its copies that are.
};

}  // namespace

double repetition_work(const Scenario& scenario, const Allocation& allocation, std::span<const u32> devices,
                       std::span<const double> chances) {
  constexpr std::size_t kDeepestRecursion = 2000;
  double ways = allocation.has_patterns() ? 1 : 0;
  for (const auto& [count, share] : allocation.copies) ways += ways_to_choose(scenario.slots, count);
  const double first_ways = allocation.has_patterns() ? 1 : static_cast<double>(allocation.copies.size());
  double empty = 1;   // Of the frames so far, those with no packet...
  double others = 0;  // ...and those with some.
  double copies = 0;
  std::size_t members = 0;
  for (std::size_t i = 0; i < devices.size(); ++i) {
    if (chances[i] == 0) continue;
    const double silent = chances[i] < 1 ? 1 : 0;
    others = others * (ways + silent) + empty * first_ways;
    empty *= silent;
    ++members;
    copies += allocation.mean_copies(devices[i]);
  }
  if (members > kDeepestRecursion) return HUGE_VAL;
  const double slots = std::clamp<double>(copies, 1, scenario.slots);
  return (empty + others) * (4 * copies + slots * SlotRule::work(scenario, copies / slots));
}

void add_repeated_fates(const Scenario& scenario, const Allocation& allocation, double weight,
                        std::span<const u32> devices, std::span<const double> chances,
                        std::span<Fate> by_device, const Monitor& monitor) {
  FrameEnumeration(scenario, allocation, by_device, monitor).run(weight, devices, chances);
}

}  // namespace gfra::core
