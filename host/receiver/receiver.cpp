#include "host/receiver/receiver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/units.hpp"
#include "host/receiver/collision.hpp"
#include "host/receiver/ordered_mrc.hpp"
#include "host/receiver/slot_rule.hpp"

namespace gfra::core {

ExactReceiver::ExactReceiver(const Scenario& scenario, std::span<const double> powers,
                             std::optional<double> sharpness, const Monitor& monitor)
    : scenario_(scenario),
      powers_(powers),
      sharpness_(sharpness),
      monitor_(monitor),
      rank_(scenario.devices()) {
  u32 next = 0;
  for (const u32 device : by_strength(scenario, powers)) rank_[device] = next++;
}

/// `members` run from the weakest up.
std::vector<Fate> ExactReceiver::by_subsets(std::span<const SlotMember> members) const {
  constexpr u64 kSubsetsBetweenLooks = 1 << 12;
  SlotRule rule(scenario_, powers_);
  std::vector<Fate> fates(members.size());
  std::vector<SlotSender> senders;
  std::vector<std::size_t> present;
  const auto uncertain =
      std::ranges::count_if(members, [](const SlotMember& member) { return member.presence < 1; });
  for (u64 subset = 0; subset < u64{1} << uncertain; ++subset) {
    if (subset % kSubsetsBetweenLooks == 1 && monitor_.stop_requested()) throw Interrupted();
    senders.clear();
    present.clear();
    double chance = 1;
    u64 bits = subset;
    for (std::size_t i = members.size(); i-- > 0;) {
      const bool there = members[i].presence == 1 || (std::exchange(bits, bits >> 1) & 1) != 0;
      chance *= there ? members[i].presence : 1 - members[i].presence;
      if (!there) continue;
      senders.push_back({members[i].device});
      present.push_back(i);
    }
    for (u32 round = 0; round < scenario_.repetition.rounds.value_or(kNone) && rule.step(senders);) ++round;
    for (std::size_t i = 0; i < senders.size(); ++i)
      (senders[i].decoded ? fates[present[i]].delivered : fates[present[i]].lost) += chance;
  }
  return fates;
}

void ExactReceiver::add_fates(std::span<SlotMember> members, double weight, std::span<Fate> by_device) const {
  std::ranges::sort(members, std::greater(), [&](const SlotMember& member) { return rank_[member.device]; });
  const std::vector<Fate> fates =
      scenario_.papers_receiver() ? ordered_mrc::fates(scenario_, powers_, members, sharpness_, monitor_)
      : scenario_.has_powers()    ? by_subsets(members)
                                  : collision::fates(scenario_.receiver.capacity, members);
  for (std::size_t i = 0; i < members.size(); ++i) {
    by_device[members[i].device].delivered += weight * fates[i].delivered;
    by_device[members[i].device].lost += weight * fates[i].lost;
  }
}

double ExactReceiver::work(const Scenario& scenario, std::size_t members, std::size_t uncertain) {
  constexpr double kMostMembers = 1000;
  const auto size = static_cast<double>(members);
  const double certain = size - static_cast<double>(uncertain);
  if (!scenario.has_powers())
    return size * (scenario.receiver.capacity + 1) * (scenario.receiver.capacity + 8);
  if (size > kMostMembers) return HUGE_VAL;
  const double each =
      scenario.papers_receiver() ? 1 + certain : SlotRule::work(scenario, (size + certain) / 2);
  return std::ldexp(each, static_cast<int>(uncertain)) + size * size;
}

ReceiverView receiver_settings(const Scenario& scenario) {
  const Receiver& receiver = scenario.receiver;
  ReceiverView view;
  view.papers_rule = scenario.papers_receiver();
  // A shade high, so that an SINR at the threshold fails whatever the rounding.
  const double threshold = scenario.sinr_threshold * (view.papers_rule ? 1 : 1 + 1e-6);
  view.inverse_threshold = static_cast<float>(1 / threshold);
  view.combiner = scenario.has_powers() && !scenario.uses_mmse() ? Combiner::mrc : receiver.combiner;
  view.cancellation = receiver.cancellation;
  view.residual = static_cast<float>(receiver.residual);
  view.mmse_threshold = static_cast<float>(scenario.sinr_threshold /
                                           (1 + receiver.own_share() * scenario.sinr_threshold) * (1 + 5e-7));
  view.capacity = receiver.capacity;
  view.rounds = scenario.repetition.rounds.value_or(kNone);
  view.lone_packets_pass = !scenario.has_powers();
  return view;
}

/// Rounding turns a channel by about 1e-7. That is nothing to channels that were drawn, but given ones may be
/// exactly parallel, and MMSE would then tell them apart.
void check_single_precision(const Scenario& scenario, std::span<const double> powers) {
  if (!scenario.uses_mmse() || !scenario.fixed_channel() || scenario.channel.coefficients.empty()) return;
  const double most = limits::kMmseGivenSnr * scenario.sinr_threshold;
  for (u32 device = 0; device < powers.size(); ++device) {
    if (scenario.snr(device, powers[device]) <= most) continue;
    refuse(
        "{}: device {} is {:.0f} dB above the noise. With channel.coefficients given, single precision can "
        "simulate MMSE only up to {:.0f} dB; raise noise_power, or use --exact",
        scenario.name, device, to_decibels(scenario.snr(device, powers[device])), to_decibels(most));
  }
}

ReceiverTables receiver_tables(const Scenario& scenario, std::span<const double> powers,
                               std::span<const u32> user_index, ChannelTables& channel) {
  ReceiverTables tables{receiver_settings(scenario), {}, {}};
  channel.fixed = scenario.fixed_signals();
  if (!channel.fixed || !scenario.has_powers()) return tables;
  // The order on a fixed channel is settled here, in double precision, and a strength is only a place in it.
  std::vector<u32> strength(powers.size());
  u32 next = scenario.devices();
  for (const u32 device : by_strength(scenario, powers)) strength[device] = next--;
  for (u32 index = 0; index < user_index.size(); ++index) {
    u32* const signal = channel.signal(index);
    signal[kReceiverWord] = std::exchange(signal[kStrength], strength[user_index[index]]);
  }
  if (scenario.papers_receiver())
    ordered_mrc::add_fixed_tables(scenario, powers, user_index, channel, tables);
  return tables;
}

}  // namespace gfra::core
