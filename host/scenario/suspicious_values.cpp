#include "host/scenario/suspicious_values.hpp"

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"
#include "host/formats/heading.hpp"

namespace gfra::core {

std::string check_dbm(double dbm, const std::string& subject) {
  // Thermal noise in one hertz is -174 dBm, and the largest transmitters send about 90.
  if (dbm >= -200 && dbm <= 90) return {};
  return fmt::format("{} = {:g}: no radio sends or hears {:.0e} W; check its sign and its unit", subject, dbm,
                     from_decibels(dbm - 30));
}

void check_dbm_keys(const Field& root, Scenario& scenario) {
  for (const Field& field :
       {root["max_power_dbm"], root["noise_power_dbm"], root["activity"]["level_sent_dbm"]}) {
    if (!field) continue;
    const std::string warning = check_dbm(field.number(kDecibels), field.origin().place + ": " + field.key());
    if (!warning.empty()) scenario.warnings.push_back(warning);
  }
}

void check_for_losses(const Field& key, const NumberTable& decibels, Scenario& scenario) {
  constexpr double kMostUsualGain = 50;  // In normalised units, a gain may well be some tens of decibels.
  if (std::ranges::min(decibels.values) <= 0) return;
  const std::string heading = decibels.header.empty() ? decibels.variable : decibels.header[0];
  const Heading name(heading.empty() && names_file(key) ? fs::path(decibels.name).stem().string() : heading);
  const bool named_as_loss = name.has({"pl", "losses"}) || name.hints_at({"loss", "atten"});
  if (!named_as_loss && !scenario.powers_in_dbm && std::ranges::min(decibels.values) < kMostUsualGain) return;
  scenario.warnings.push_back(fmt::format(
      "{}: {} is read as a gain for {}, so its {:g} dB makes the signal stronger; if these are losses, "
      "negate them",
      decibels.place(0), heading.empty() ? "each value" : shown(heading), key.key(), decibels.values[0]));
}

void check_for_missing_gains(const Field& root, Scenario& scenario) {
  constexpr double kMostUsualSnr = 60;
  const ChannelSpec& channel = scenario.channel;
  const double snr = to_decibels(scenario.max_power / scenario.noise_power);
  const bool real_units = scenario.powers_in_dbm || root["noise_power_dbm"] || root["bandwidth_hz"];
  if (!real_units || snr < kMostUsualSnr || !channel.gains.empty() || channel.cell ||
      !channel.coefficients.empty())
    return;
  scenario.warnings.push_back(
      fmt::format("{}: powers are in dBm, but nothing gives a path loss, so every device is {:.0f} dB above "
                  "the noise; set channel.gains_db, a [cell], or for a log activity.level_column",
                  root[scenario.powers_in_dbm ? "max_power_dbm" : "max_power"].origin().place, snr));
}

void check_holdout(const Field& activity, Scenario& scenario) {
  // A rare device may miss the held-out frames by chance. One that was due this many packets does not.
  constexpr double kPacketsDue = 8;
  constexpr double kMostShareAbsent = 0.2;
  const Traffic& training = *scenario.training;
  const Traffic& held_out = *scenario.traffic;
  u32 absent = 0;
  u32 busiest = 0;
  double share = 0;
  for (u32 device = 0; device < scenario.devices(); ++device) {
    if (held_out.probabilities[device] > 0) continue;
    if (absent++ == 0 || training.probabilities[device] > training.probabilities[busiest]) busiest = device;
    share += training.probabilities[device] / training.mean_active;
  }
  if (absent == 0 ||
      (share < kMostShareAbsent && training.probabilities[busiest] * held_out.listed.frames() < kPacketsDue))
    return;
  scenario.warnings.push_back(fmt::format(
      "{}: {} of {} devices, such as {}, send {:.0f}% of the packets that methods learn from and none in the "
      "holdout, so no score counts them; raise activity.holdout, or use a part of the log in which they all "
      "send",
      activity["holdout"].origin().place, absent, scenario.devices(),
      shown(scenario.log->device_ids[busiest]), 100 * share));
}

}  // namespace gfra::core
