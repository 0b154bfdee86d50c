// A scenario as it was understood.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "host/base/strings.hpp"
#include "host/base/units.hpp"
#include "host/receiver/collision.hpp"
#include "host/report/results.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {
namespace {

constexpr u32 kMostDevicesShown = 20;

std::string power_words(const Scenario& scenario, double power) {
  return scenario.powers_in_dbm ? fmt::format("{:.2f} dBm", to_decibels(power))
                                : fmt::format("{:.6g}", power);
}

void add_line(Output& output, const std::string& label, const std::string& text) {
  output.text += fmt::format("{:<17}{}\n", label, text);
}

std::vector<double> in_decibels(std::vector<double> values) {
  for (double& value : values) value = to_decibels(std::max(value, 1e-100));
  return values;
}

/// Over the whole log, if there is one.
std::vector<double> probabilities_of(const Scenario& scenario) {
  if (!scenario.log) return scenario.traffic->probabilities;
  std::vector<double> shares;
  for (const u64 frames : scenario.log->active_frames)
    shares.push_back(static_cast<double>(frames) / static_cast<double>(scenario.log->frames));
  return shares;
}

void add_log(const Scenario& scenario, Output& output) {
  const LogSummary& log = *scenario.log;
  const auto newcomers = std::ranges::count(scenario.training->probabilities, 0.0);
  Json skipped = Json::array();
  u64 skipped_rows = 0;
  output.text += fmt::format("log              {} packets over {} frames; times read as {}\n", log.packets,
                             log.frames, log.times);
  output.text += fmt::format(
      "holdout          methods learn from the first {} frames and are scored on the last {}; {} devices are "
      "new there\n",
      scenario.training->listed.frames(), scenario.traffic->listed.frames(), newcomers);
  for (const auto& [reason, rows] : log.skipped) {
    skipped.push_back({{"reason", reason}, {"rows", rows.count}, {"first", rows.first}});
    skipped_rows += rows.count;
    output.text +=
        fmt::format("skipped          {} rows: {} (first at {})\n", rows.count, reason, rows.first);
  }
  if (skipped_rows == 0) output.text += "skipped          no rows\n";
  if (log.left_out != 0)
    output.text += fmt::format("left out         {} rows that are no packets\n", log.left_out);
  if (log.repeats != 0)
    output.text += fmt::format("repeats          {} rows that deliver a packet again\n", log.repeats);
  if (log.without_level != 0) output.text += fmt::format("without a level  {} packets\n", log.without_level);
  output.json.update({{"device_ids", log.device_ids},
                      {"observed_frames", log.frames},
                      {"packets", log.packets},
                      {"active_frames", log.active_frames},
                      {"training_frames", scenario.training->listed.frames()},
                      {"holdout_frames", scenario.traffic->listed.frames()},
                      {"new_devices", newcomers},
                      {"skipped_rows", skipped_rows},
                      {"skipped", skipped},
                      {"rows_left_out", log.left_out},
                      {"repeated_rows", log.repeats},
                      {"packets_without_level", log.without_level}});
}

void add_devices(const Scenario& scenario, std::span<const double> probabilities, Output& output) {
  Table table;
  for (u32 device = 0; device < std::min(scenario.devices(), kMostDevicesShown); ++device) {
    table.add_row().set("device", scenario.device_label(device));
    table.set("probability", fmt::format("{:.6g}", probabilities[device]));
    if (!scenario.has_powers()) continue;
    table.set("min power", power_words(scenario, scenario.min_powers[device]));
    table.set("SNR at max power",
              fmt::format("{:.1f} dB", to_decibels(scenario.snr(device, scenario.max_power))));
  }
  output.text += "\n" + table.text();
  if (scenario.devices() > kMostDevicesShown)
    output.text +=
        fmt::format("... and {} more; --json lists them all\n", scenario.devices() - kMostDevicesShown);
}

/// One number if all devices have the same.
Json rates_json(const std::vector<double>& rates) {
  if (rates.empty()) return 0.0;
  return std::ranges::min(rates) == std::ranges::max(rates) ? Json(rates[0]) : Json(rates);
}

std::string rates_text(const std::vector<double>& rates) {
  if (rates.empty()) return "0";
  const auto [least, most] = std::ranges::minmax(rates);
  return least == most ? fmt::format("{:g}", least) : fmt::format("{:g} to {:g}", least, most);
}

void add_radio(const Scenario& scenario, Output& output) {
  const std::string& model = kChannelModels[static_cast<std::size_t>(scenario.channel.model)];
  const bool rician = scenario.channel.model == ChannelModel::rician;
  output.json.update({{"antennas", scenario.antennas},
                      {"sinr_threshold", scenario.sinr_threshold},
                      {"noise_power", scenario.noise_power},
                      {"max_power", scenario.max_power},
                      {"power_levels", scenario.power_levels},
                      {"power_error_db", scenario.power_error_db},
                      {"power_step_db", scenario.power_step_db},
                      {"channel", model},
                      {"coherence", scenario.channel.coherent_by_slot ? "slot" : "frame"},
                      {"min_powers", scenario.min_powers},
                      {"mean_gains", scenario.mean_gains}});
  if (rician) output.json["k_factor"] = scenario.channel.k_factor;
  if (scenario.powers_in_dbm) {
    output.json.update({{"noise_power_dbm", to_decibels(scenario.noise_power)},
                        {"max_power_dbm", to_decibels(scenario.max_power)},
                        {"min_powers_dbm", in_decibels(scenario.min_powers)}});
  }
  for (u32 device = 0; !scenario.coefficients.empty() && scenario.coefficients.size() <= 1'000'000 &&
                       device < scenario.devices();
       ++device) {
    Json& row = output.json["coefficients"][device];
    for (const std::complex<double>& h : scenario.coefficients_of(device))
      row.push_back({h.real(), h.imag()});
  }
  add_line(output, "antennas", std::to_string(scenario.antennas));
  add_line(output, "SINR threshold",
           fmt::format("{:.6g} ({:.2f} dB)", scenario.sinr_threshold, to_decibels(scenario.sinr_threshold)));
  add_line(output, "noise power", power_words(scenario, scenario.noise_power));
  add_line(output, "max power", power_words(scenario, scenario.max_power));
  if (scenario.power_error_db > 0)
    add_line(output, "power error", fmt::format("{:g} dB", scenario.power_error_db));
  if (scenario.power_step_db > 0)
    add_line(output, "power steps", fmt::format("{:g} dB", scenario.power_step_db));
  add_line(output, "channel",
           model + (rician ? fmt::format(", K-factor {:.6g}", scenario.channel.k_factor) : "") +
               (scenario.channel.coherent_by_slot ? ", drawn for each copy" : ""));
}

void add_link(const Scenario& scenario, Output& output) {
  if (!scenario.power_offsets.empty()) {
    output.json["power_offsets_db"] = offsets_json(scenario.power_offsets);
    add_line(output, "power offsets", json_text(output.json["power_offsets_db"]) + " dB");
  }
  if (!scenario.code) return;
  const Code& code = *scenario.code;
  const std::vector<CurveSample>& samples = code.samples();
  if (samples.empty()) {
    output.json["code"] = {{"bits", code.bits()}, {"symbols", code.symbols()}};
    return add_line(
        output, "code",
        fmt::format("{} bits in {} symbols, by the normal approximation", code.bits(), code.symbols()));
  }
  for (const CurveSample& sample : samples)
    output.json["code"]["error_curve"].push_back({sample.sinr_db, sample.error_rate});
  add_line(output, "code",
           fmt::format("{} points, from {:g} at {:.4g} dB to {}{:g} at {:.4g} dB", samples.size(),
                       samples.front().error_rate, samples.front().sinr_db,
                       samples.back().error_rate > 0 ? "a floor of " : "", samples.back().error_rate,
                       samples.back().sinr_db));
}

void add_receiver(const Scenario& scenario, Output& output) {
  const Receiver& receiver = scenario.receiver;
  const std::string& cancellation = kCancellations[static_cast<std::size_t>(receiver.cancellation)];
  if (!scenario.has_powers()) {
    output.json["receiver"] = {
        {"model", "collision"}, {"cancellation", cancellation}, {"capacity", receiver.capacity}};
    return add_line(output, "receiver",
                    fmt::format("collision, capacity {}, cancellation {}", receiver.capacity, cancellation));
  }
  const std::string& combiner = kCombiners[static_cast<std::size_t>(receiver.combiner)];
  output.json["receiver"] = {{"model", "sinr"},
                             {"combiner", combiner},
                             {"cancellation", cancellation},
                             {"residual", receiver.residual}};
  add_line(output, "receiver",
           fmt::format("{}, cancellation {}, residual {:g}", combiner, cancellation, receiver.residual));
}

void add_retransmission(const Scenario& scenario, Output& output) {
  if (!scenario.retransmission) return;
  const Retransmission& rules = *scenario.retransmission;
  const std::string& on_arrival = kOnArrival[static_cast<std::size_t>(rules.on_arrival)];
  Json& json = output.json["retransmission"] = {{"retry_probability", rules.retry_probability},
                                                {"on_arrival", on_arrival}};
  if (rules.attempts) json["attempts"] = *rules.attempts;
  if (rules.deadline) json["deadline"] = *rules.deadline;
  add_line(
      output, "attempts",
      fmt::format("{}, with a retry probability of {:g}",
                  rules.attempts ? std::to_string(*rules.attempts) : "no limit", rules.retry_probability));
  if (rules.deadline) add_line(output, "deadline", fmt::format("{} frames", *rules.deadline));
  add_line(output, "on arrival", on_arrival + " a packet that is waiting");
}

void add_repetition(const Scenario& scenario, Output& output) {
  const Repetition& repetition = scenario.repetition;
  Json& json =
      output.json["repetition"] = {{"max_copies", repetition.max_copies}, {"segments", repetition.segments}};
  if (repetition.rounds) json["rounds"] = *repetition.rounds;
  if (repetition.max_copies > 1) add_line(output, "max copies", std::to_string(repetition.max_copies));
  if (repetition.segments > 1) add_line(output, "segments", std::to_string(repetition.segments));
  if (repetition.rounds) add_line(output, "rounds", std::to_string(*repetition.rounds));
  if (repetition.copies.empty()) return;
  json["copies"] = law_json(repetition.copies);
  std::vector<std::string> terms;
  terms.reserve(repetition.copies.size());
  for (const auto& [count, chance] : repetition.copies)
    terms.push_back(fmt::format("{:g} x^{}", chance, count));
  add_line(output, "copies", fmt::format("{}", fmt::join(terms, " + ")));
  if (scenario.has_powers()) return;
  const double threshold = collision::asymptotic_threshold(scenario, repetition.copies);
  output.json["asymptotic_threshold"] = threshold;
  add_line(output, "threshold", fmt::format("{:.4f} packets a slot, in endless frames", threshold));
}

}  // namespace

Output description_output(const Scenario& scenario) {
  const std::vector<double> probabilities = probabilities_of(scenario);
  const double mean_active = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  const double load = mean_active * scenario.repetition.segments / scenario.slots;
  const Detection& detection = scenario.detection;
  const std::string& correction = kCorrections[static_cast<std::size_t>(detection.correction)];
  Output output;
  output.json = {
      {"devices", scenario.devices()},
      {"slots", scenario.slots},
      {"mean_active", mean_active},
      {"load_per_slot", load},
      {"events", scenario.traffic->events.size()},
      {"detection",
       {{"miss", rates_json(detection.misses)}, {"false_alarm", rates_json(detection.false_alarms)}}},
      {"probabilities", probabilities}};
  if (detection.correction != Correction::none) output.json["detection"]["correction"] = correction;
  add_line(output, "scenario", printable(scenario.name));
  if (scenario.traffic->poisson) output.json["poisson"] = mean_active;
  add_line(output, "devices",
           scenario.traffic->poisson
               ? fmt::format("a Poisson number of equal senders, {:.6g} in a frame", mean_active)
               : fmt::format("{}, of which {:.6g} are active in a frame", scenario.devices(), mean_active));
  add_line(output, "slots", fmt::format("{}, at a load of {:.4g} each", scenario.slots, load));
  if (scenario.has_powers()) add_radio(scenario, output);
  add_link(scenario, output);
  add_receiver(scenario, output);
  add_repetition(scenario, output);
  add_retransmission(scenario, output);
  if (!scenario.traffic->events.empty())
    add_line(output, "events", std::to_string(scenario.traffic->events.size()));
  if (detection.errs()) {
    add_line(output, "detection",
             fmt::format("miss {}, false alarm {}, correction {}", rates_text(detection.misses),
                         rates_text(detection.false_alarms), correction));
  }
  if (const auto& [kind, weights] = scenario.objective; kind != ObjectiveSpec().kind || !weights.empty()) {
    output.json["objective"]["maximize"] = kind->name;
    if (!weights.empty()) output.json["objective"]["weights"] = weights;
    add_line(output, "objective",
             kind->words + (weights.empty() ? "" : ", with weights of " + rates_text(weights)));
  }
  if (scenario.log) add_log(scenario, output);
  if (!scenario.traffic->poisson) add_devices(scenario, probabilities, output);
  return output;
}

}  // namespace gfra::core
