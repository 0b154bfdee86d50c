#include "host/receiver/receiver.hpp"

#include <algorithm>
#include <cmath>

#include "host/receiver/ordered_mrc.hpp"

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

void ExactReceiver::add_deliveries(std::span<SlotMember> members, double weight,
                                   std::span<double> by_device) const {
  std::ranges::sort(members, std::greater(), [&](const SlotMember& member) { return rank_[member.device]; });
  const std::vector<double> delivered =
      ordered_mrc::deliveries(scenario_, powers_, members, sharpness_, monitor_);
  for (std::size_t i = 0; i < members.size(); ++i) by_device[members[i].device] += weight * delivered[i];
}

double ExactReceiver::work(const Scenario& /*scenario*/, std::size_t members, std::size_t uncertain) {
  const auto size = static_cast<double>(members);
  return std::ldexp(1 + size - static_cast<double>(uncertain), static_cast<int>(uncertain)) + size * size;
}

ReceiverTables receiver_tables(const Scenario& scenario, std::span<const double> powers,
                               std::span<const u32> user_index, ChannelTables& channel) {
  ReceiverTables tables;
  tables.inverse_threshold = static_cast<float>(1 / scenario.sinr_threshold);
  if (!scenario.fixed_channel()) return tables;
  // The order on a fixed channel is settled here, in double precision, and a strength is only a place in it.
  std::vector<u32> strength(powers.size());
  u32 next = scenario.devices();
  for (const u32 device : by_strength(scenario, powers)) strength[device] = next--;
  for (u32 index = 0; index < user_index.size(); ++index)
    channel.signal(index)[kStrength] = strength[user_index[index]];
  ordered_mrc::add_fixed_tables(scenario, powers, user_index, channel, tables);
  return tables;
}

}  // namespace gfra::core
