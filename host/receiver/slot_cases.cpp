#include "host/receiver/slot_cases.hpp"

#include <algorithm>

#include "host/base/units.hpp"
#include "host/receiver/ordered_mrc.hpp"
#include "host/receiver/slot_rule.hpp"

namespace gfra::core {
namespace {

class SlotCases {
 public:
  SlotCases(const Scenario& scenario, const Allocation& allocation, std::span<const SlotMember> members,
            const Monitor& monitor)
      : scenario_(scenario),
        members_(members),
        monitor_(monitor),
        rule_(scenario, allocation.powers),
        fates_(members.size()) {
    for (const auto& [offset, chance] : allocation.offsets.chances)
      levels_.emplace_back(from_decibels(offset), chance);
    if (levels_.empty()) levels_.emplace_back(1, 1);
    for (const SlotMember& member : members)
      snr_.push_back(scenario.snr(member.device, allocation.powers[member.device]));
  }

  std::vector<Fate> run() {
    choose_from(0, 1);
    return std::move(fates_);
  }

 private:
  struct Present {
    double strength;
    std::size_t member;
    double factor;
  };

  /// Goes through all that the members from `next` on may do, keeping those present in the receiver's order.
  void choose_from(std::size_t next, double chance) {
    if (next == members_.size()) return decode(chance);
    const auto [device, presence] = members_[next];
    if (presence < 1) choose_from(next + 1, chance * (1 - presence));
    for (const auto& [factor, share] : levels_) {
      const double strength = rank_key(snr_[next] * factor);
      const auto place =
          std::ranges::find_if(present_,
                               [&, own = device](const Present& other) {
                                 return other.strength < strength ||
                                        (other.strength == strength && own < members_[other.member].device);
                               }) -
          present_.begin();
      present_.insert(present_.begin() + place, {strength, next, factor});
      choose_from(next + 1, chance * presence * share);
      present_.erase(present_.begin() + place);
    }
  }

  void decode(double chance) {
    constexpr u64 kCasesBetweenLooks = 1 << 12;
    if (++cases_ % kCasesBetweenLooks == 0 && monitor_.stop_requested()) throw Interrupted();
    senders_.clear();
    for (const Present& each : present_)
      senders_.push_back({.device = members_[each.member].device, .factor = each.factor});
    const u32 rounds = scenario_.repetition.rounds.value_or(kNone);
    if (scenario_.code) return decode_by_curve(chance, rounds);
    for (u32 round = 0; round < rounds && rule_.step(senders_);) ++round;
    for (std::size_t i = 0; i < senders_.size(); ++i) {
      Fate& fate = fates_[present_[i].member];
      (senders_[i].decoded ? fate.delivered : fate.lost) += chance;
    }
  }

  /// In order, a packet gets through if it passes and so have all before it.
  void decode_by_curve(double chance, u32 rounds) {
    const bool in_order = scenario_.receiver.cancellation == Cancellation::ordered;
    Fate before{1, 0};
    for (std::size_t i = 0; i < senders_.size(); ++i) {
      const double error =
          in_order && i >= rounds ? 1 : scenario_.code->error_rate(rule_.sinr(senders_, senders_[i]));
      const Fate own{before.delivered * (1 - error), before.lost + before.delivered * error};
      fates_[present_[i].member].delivered += chance * own.delivered;
      fates_[present_[i].member].lost += chance * own.lost;
      if (in_order) before = own;
      senders_[i].cancelled = in_order;
    }
  }

  const Scenario& scenario_;
  std::span<const SlotMember> members_;
  const Monitor& monitor_;
  SlotRule rule_;
  std::vector<std::pair<double, double>> levels_;  ///< Each factor on the power, with its chance.
  std::vector<double> snr_;                        ///< By member, as is the next.
  std::vector<Fate> fates_;
  std::vector<Present> present_;
  std::vector<SlotSender> senders_;  ///< The same, as the rule sees them.
  u64 cases_ = 0;
};

}  // namespace

std::vector<Fate> fates_by_cases(const Scenario& scenario, const Allocation& allocation,
                                 std::span<const SlotMember> members, const Monitor& monitor) {
  return SlotCases(scenario, allocation, members, monitor).run();
}

}  // namespace gfra::core
