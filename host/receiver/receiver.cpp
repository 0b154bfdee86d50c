#include "host/receiver/receiver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/units.hpp"
#include "host/receiver/collision.hpp"
#include "host/receiver/ordered_mrc.hpp"
#include "host/receiver/slot_cases.hpp"
#include "host/receiver/slot_rule.hpp"

namespace gfra::core {
namespace {

/// The paper's rule has a quicker enumeration, which needs one ranking and a sharp threshold.
bool has_papers_rule(const Scenario& scenario, const Allocation& allocation) {
  return scenario.papers_receiver() && !scenario.code && allocation.offsets.empty();
}

}  // namespace

ExactReceiver::ExactReceiver(const Scenario& scenario, const Allocation& allocation,
                             std::optional<double> sharpness, const Monitor& monitor)
    : scenario_(scenario),
      allocation_(allocation),
      sharpness_(sharpness),
      monitor_(monitor),
      rank_(scenario.devices()) {
  u32 next = 0;
  for (const u32 device : by_strength(scenario, allocation.powers)) rank_[device] = next++;
}

void ExactReceiver::add_fates(std::span<SlotMember> members, double weight, std::span<Fate> by_device) const {
  std::ranges::sort(members, std::greater(), [&](const SlotMember& member) { return rank_[member.device]; });
  const std::vector<Fate> fates =
      has_papers_rule(scenario_, allocation_)
          ? ordered_mrc::fates(scenario_, allocation_.powers, members, sharpness_, monitor_)
      : scenario_.has_powers() ? fates_by_cases(scenario_, allocation_, members, monitor_)
                               : collision::fates(scenario_.receiver.capacity, members);
  for (std::size_t i = 0; i < members.size(); ++i) {
    by_device[members[i].device].delivered += weight * fates[i].delivered;
    by_device[members[i].device].lost += weight * fates[i].lost;
  }
}

double ExactReceiver::work(const Scenario& scenario, const Allocation& allocation, std::size_t members,
                           std::size_t uncertain) {
  constexpr double kMostMembers = 1000;
  const auto size = static_cast<double>(members);
  const double certain = size - static_cast<double>(uncertain);
  if (!scenario.has_powers())
    return size * (scenario.receiver.capacity + 1) * (scenario.receiver.capacity + 8);
  if (size > kMostMembers) return HUGE_VAL;
  const double each =
      has_papers_rule(scenario, allocation) ? 1 + certain : SlotRule::work(scenario, (size + certain) / 2);
  const auto levels = static_cast<double>(std::max<std::size_t>(allocation.offsets.chances.size(), 1));
  return each * std::pow(levels + 1, uncertain) * std::pow(levels, certain) + size * size;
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
                               const DeviceOrder& user_index, ChannelTables& channel) {
  ReceiverTables tables{receiver_settings(scenario), {}, {}};
  channel.fixed = scenario.fixed_signals() && !scenario.code && channel.offsets.starts.empty();
  if (!channel.fixed || !scenario.has_powers()) return tables;
  // The order on a fixed channel is settled here, in double precision, and a strength is only a place in it.
  std::vector<u32> strength(powers.size());
  u32 next = scenario.devices();
  for (const u32 device : by_strength(scenario, powers)) strength[device] = next--;
  for (KernelDevice device; user_index.has(device); ++device) {
    u32* const signal = channel.signal(device);
    signal[kFixedSnr] =
        std::exchange(signal[kStrength], scenario.traffic->poisson ? user_index.size() - device.index
                                                                   : strength[user_index[device]]);
  }
  if (scenario.papers_receiver())
    ordered_mrc::add_fixed_tables(scenario, powers, user_index, channel, tables);
  return tables;
}

}  // namespace gfra::core
