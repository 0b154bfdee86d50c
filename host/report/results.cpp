#include "host/report/results.hpp"

#include <fmt/format.h>

#include <cmath>

#include <fmt/ranges.h>

#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

constexpr const char* kNoEstimate = "no estimate";

void add_figures(Json& json, const Figures& figures, bool powers_in_dbm) {
  json["throughput"] = estimate_json(figures.throughput);
  json["normalized_throughput"] = estimate_json(figures.normalized_throughput);
  if (figures.has_power) json["average_power"] = estimate_json(figures.average_power);
  if (powers_in_dbm) json["average_power_dbm"] = estimate_json(in_dbm(figures.average_power));
  json["packet_loss"] = estimate_json(figures.packet_loss);
  json["load_per_slot"] = figures.load_per_slot;
  json["slot_throughput"] = estimate_json(figures.slot_throughput);
  for (const OptionalFigure& figure : kOptionalFigures) {
    if (const std::optional<Estimate>& estimate = figures.*figure.estimate)
      json[figure.key] = estimate_json(*estimate);
  }
  if (figures.has_retries()) {
    json["delay_distribution"] = Json::array();
    for (const Estimate& share : figures.delay_distribution)
      json["delay_distribution"].push_back(estimate_json(share));
    json["settled"] = figures.unsettled == Unsettled::nothing;
    json["bistable"] = figures.congested != nullptr;
  }
  if (figures.congested) {
    add_figures(json["congested"], *figures.congested, powers_in_dbm);
    json["congested"].erase("bistable");
  }
  json["sampling"] = kSamplings[static_cast<std::size_t>(figures.sampling)];
  json["equivalent_frames"] = figures.equivalent_frames;
}

/// A small loss keeps three digits.
std::string loss_text(Estimate loss, int places) {
  if (loss.high == 0 || loss.high >= 1e-3) return estimate_text(loss, places);
  if (loss.low == loss.high) return fmt::format("{:.{}e}", loss.mean, places - 1);
  return fmt::format("{:.2e} [{:.2e}, {:.2e}]", loss.mean, loss.low, loss.high);
}

std::string labelled(const std::string& label, const std::string& text) {
  return fmt::format("{:<23}{}\n", label, text);
}

std::string power_text(Estimate power, bool powers_in_dbm,
                       std::string (*format)(Estimate, int) = estimate_text) {
  if (powers_in_dbm) return format(in_dbm(power), 2) + " dBm";
  const int decade = power.mean > 0 ? static_cast<int>(std::floor(std::log10(power.mean))) : 0;
  return format(power, std::max(3 - decade, 1));
}

std::string method_of(const Evaluation& evaluation) {
  if (evaluation.exact()) return "exact, by enumeration";
  const std::string where = fmt::format("{} ({})", evaluation.backend, evaluation.hardware);
  return fmt::format("{}; stopped by {}", evaluation.estimator->summary(evaluation.tally, where),
                     kStoppedByNames.at(static_cast<std::size_t>(evaluation.stopped_by)));
}

/// A mean, and the longer side of its interval.
std::string brief_text(Estimate estimate, int least_places) {
  if (std::isnan(estimate.mean)) return kNoEstimate;
  const double reach = std::max(estimate.high - estimate.mean, estimate.mean - estimate.low);
  const std::string mean = fmt::format("{:.{}f}", estimate.mean, least_places);
  if (std::isinf(reach))
    return estimate.low > 0 ? fmt::format("over {:.{}f}", estimate.low, least_places) : mean + " ±inf";
  const double unit = std::pow(10, -least_places);
  return reach == 0 ? mean : fmt::format("{} ±{:.{}f}", mean, std::ceil(reach / unit) * unit, least_places);
}

/// A `narrow` table is of one scenario, and has headings on two lines and intervals as a plus or minus.
Table comparison_text_table(std::span<const ComparisonRow> rows, bool narrow) {
  const bool shows_loss = std::ranges::any_of(rows, [](const ComparisonRow& row) {
    return row.figures.packet_loss.mean > 0 && row.figures.packet_loss.high < 1e-3;
  });
  const auto heading = [&](std::string_view first, std::string_view second) {
    return fmt::format("{}{}{}", first, narrow ? '\n' : ' ', printable(second));
  };
  const auto format = narrow ? brief_text : estimate_text;
  Table table;
  for (const ComparisonRow& row : rows) {
    table.add_row();
    if (!narrow) table.set("scenario", row.scenario);
    table.set("method", row.method);
    table.set(heading("normalised", "throughput"), format(row.figures.normalized_throughput, 4));
    if (row.figures.weighted_throughput)
      table.set(heading("weighted", "throughput"), format(*row.figures.weighted_throughput, 4));
    if (row.figures.worst_device) table.set(heading("worst", "device"), format(*row.figures.worst_device, 4));
    if (shows_loss) table.set("packet loss", loss_text(row.figures.packet_loss, 4));
    if (row.figures.delay) table.set("delay", format(*row.figures.delay, 3));
    if (row.figures.age) table.set("age", format(*row.figures.age, 2));
    if (row.figures.congested)
      table.set(heading("from full", "buffers"),
                fmt::format("{:.4f}", row.figures.congested->normalized_throughput.mean));
    if (row.figures.has_power)
      table.set(heading("average", "power"),
                power_text(row.figures.average_power, row.powers_in_dbm, format));
    table.set(heading(row.gain_words, row.reference), format(row.gain, row.gain_places));
    if (row.optimum_gap) table.set(heading("below", "optimum"), fmt::format("{:.4f}", row.optimum_gap->mean));
    if (row.with_power_error)
      table.set(heading("at 1 dB", "error"), fmt::format("{:.3f}", row.with_power_error->mean));
  }
  return table;
}

std::string comparison_text(std::span<const ComparisonRow> rows) {
  const Table wide = comparison_text_table(rows, false);
  std::string text = wide.text();
  if (text == wide.text(std::string::npos)) return text;
  text.clear();
  for (auto first = rows.begin(), end = first; first != rows.end(); first = end) {
    end = std::find_if(first, rows.end(),
                       [&](const ComparisonRow& row) { return row.scenario != first->scenario; });
    text += fmt::format("{}{}\n{}", text.empty() ? "" : "\n", printable(first->scenario),
                        comparison_text_table({first, end}, true).text());
  }
  return text;
}

/// The shares delivered within 1, 2, 4, ... frames, and the second steady state.
std::string retries_text(const Figures& figures) {
  constexpr std::size_t kMostShown = 6;
  std::vector<std::string> shares;
  const std::size_t longest = figures.delay_distribution.size();
  for (std::size_t frames = 1, factor = longest < 1U << kMostShown ? 2 : 5; frames <= longest;
       frames *= factor)
    shares.push_back(fmt::format("{}: {:.4f}", frames, figures.delivered_within(frames).mean));
  std::string text =
      shares.empty() ? "" : labelled("delivered in frames", fmt::format("{}", fmt::join(shares, "  ")));
  if (!figures.congested) return text;
  text += labelled("bistable", "the figures above are from empty buffers; from full ones:") +
          labelled("  packet loss", loss_text(figures.congested->packet_loss, 4));
  for (const OptionalFigure& figure : kOptionalFigures) {
    if (const std::optional<Estimate>& estimate = (*figures.congested).*figure.estimate)
      text +=
          labelled(std::string("  ") + figure.words, estimate_text(*estimate, estimate->mean < 100 ? 4 : 0));
  }
  return text;
}

void add_out_of_range(const Scenario& scenario, const Evaluation& evaluation, Output& output) {
  constexpr std::size_t kMostNamed = 8;
  const std::vector<u32>& devices = evaluation.out_of_range;
  output.json["out_of_range"] = devices;
  if (devices.empty()) return;
  std::vector<std::string> names;
  for (const u32 device : std::span(devices).first(std::min(devices.size(), kMostNamed)))
    names.push_back(printable(scenario.device_label(device), 40));
  output.text +=
      labelled("out of range", fmt::format("{} of {} devices, which the worst leaves out: {}{}",
                                           devices.size(), scenario.devices(), fmt::join(names, ", "),
                                           devices.size() > kMostNamed ? ", ..." : ""));
}

void add_device_success(const Scenario& scenario, const Evaluation& evaluation, Output& output) {
  Table table;
  Json& list = output.json["device_success"];
  for (const std::optional<Estimate>& success : evaluation.device_success) {
    table.add_row().set("device", scenario.device_label(static_cast<u32>(list.size())));
    const bool may_send = scenario.traffic->probabilities[list.size()] > 0;
    table.set("success", success ? estimate_text(*success) : may_send ? "sent nothing" : "never sends");
    if (success && evaluation.figures.sampling == Sampling::importance)
      table.set("loss", loss_text(one_minus(*success), 4));
    list.push_back(success ? estimate_json(*success) : Json());
  }
  if (scenario.log) output.json["device_ids"] = scenario.log->device_ids;
  output.text += "\n" + table.text();
}

}  // namespace

std::string estimate_text(Estimate estimate, int least_places) {
  if (std::isnan(estimate.mean)) return kNoEstimate;
  if (estimate.low == estimate.high) return fmt::format("{:.{}f}", estimate.mean, least_places);
  const auto places = static_cast<int>(std::clamp<double>(1 - std::floor(std::log10(half_width(estimate))),
                                                          least_places, std::max(least_places, 12)));
  return fmt::format("{:.{}f} [{:.{}f}, {:.{}f}]", estimate.mean, places, estimate.low, places, estimate.high,
                     places);
}

Json estimate_json(Estimate estimate) {
  return {{"mean", estimate.mean}, {"low", estimate.low}, {"high", estimate.high}};
}

Output allocation_output(const Scenario& scenario, const ScoredAllocation& result) {
  const Evaluation& evaluation = result.evaluation;
  const Figures& figures = evaluation.figures;
  const Counts total = evaluation.tally.total();
  const int places = evaluation.exact() ? 9 : 4;
  Output output;
  add_figures(output.json, figures, scenario.powers_in_dbm);
  output.json.update({{"frames", total.frames},
                      {"active", total.active},
                      {"decoded", total.decoded},
                      {"stopped_by", kStoppedByNames.at(static_cast<std::size_t>(evaluation.stopped_by))},
                      {"backend", evaluation.backend}});
  output.text = labelled("normalised throughput", estimate_text(figures.normalized_throughput, places)) +
                labelled("packet loss", loss_text(figures.packet_loss, places)) +
                labelled("throughput", estimate_text(figures.throughput, places)) +
                labelled("per slot",
                         fmt::format("{}, of a load of {:.4g}",
                                     estimate_text(figures.slot_throughput, places), figures.load_per_slot));
  if (figures.has_power)
    output.text += labelled("average power", power_text(figures.average_power, scenario.powers_in_dbm) +
                                                 ", of the whole network");
  for (const OptionalFigure& figure : kOptionalFigures) {
    if (const std::optional<Estimate>& estimate = figures.*figure.estimate)
      output.text += labelled(figure.words, estimate_text(*estimate, places));
  }
  output.text += retries_text(figures);
  if (figures.worst_device || !evaluation.out_of_range.empty())
    add_out_of_range(scenario, evaluation, output);
  if (result.with_power_error) {
    output.json["with_power_error"] = estimate_json(*result.with_power_error);
    output.text += labelled("with 1 dB power error", estimate_text(*result.with_power_error));
  }
  output.text += labelled("scoring", method_of(evaluation));
  if (scenario.log) {
    output.json["holdout_frames"] = scenario.traffic->listed.frames();
    output.text +=
        fmt::format("log                    {} held-out frames{}\n", scenario.traffic->listed.frames(),
                    evaluation.exact() ? "; exact for them alone" : ", which set the intervals");
  } else if (const std::optional<double> saving =
                 evaluation.estimator->control_variate_saving(evaluation.tally)) {
    output.json["control_variate_saving"] = *saving;
    output.text +=
        fmt::format("control variate        a plain mean would need {:.3g} times the frames\n", *saving);
  }
  if (const std::optional<Certificate>& certificate = result.made.certificate) {
    output.json.update({{"upper_bound", certificate->upper_bound}, {"certified", certificate->certified}});
    output.text = fmt::format("upper bound            {:.9f} ({})\n", certificate->upper_bound,
                              certificate->certified ? "certified: this is the optimum" : "not certified") +
                  output.text;
  }
  if (!evaluation.device_success.empty()) add_device_success(scenario, evaluation, output);
  return output;
}

Output solve_output(const Target& target, const SolveResult& result) {
  Output output{{{"vary", target.key},
                 {std::string("target_") + target.measure->key, target.level},
                 {"value", estimate_json(result.value)},
                 {"sure_value", result.sure_value},
                 {"packet_loss", estimate_json(result.figures.packet_loss)},
                 {"sampling", kSamplings[static_cast<std::size_t>(result.figures.sampling)]},
                 {"frames", result.frames},
                 {"backend", result.backend},
                 {"probes", Json::array()}},
                {}};
  if (const std::optional<Estimate> figure = target.measure->of(result.figures))
    output.json[target.measure->key] = estimate_json(*figure);
  if (result.figures.has_retries()) output.json["bistable"] = result.figures.congested != nullptr;
  Table table;
  for (const Probe& probe : result.probes) {
    output.json["probes"].push_back(
        {{"value", probe.value}, {target.measure->key, estimate_json(probe.figure)}});
    table.add_row()
        .set(target.key, fmt::format("{:.6g}", probe.value))
        .set(target.measure->words, loss_text(probe.figure, 4));
  }
  for (const auto& [value, meets_below] : result.crossings) {
    output.json["crossings"].push_back(estimate_json(value));
    output.json["crossings"].back()["meets_target"] = meets_below ? "below" : "above";
    output.text += fmt::format(
        "{} = {:.5g}{} at a {} of {:g}{}\n", target.key, value.mean,
        value.low == value.high ? "" : fmt::format(" [{:.5g}, {:.5g}]", value.low, value.high),
        target.is_loss() ? target.measure->words : std::string("mean ") + target.measure->words, target.level,
        result.crossings.size() == 1 ? ""
        : meets_below                ? ", which is met below it"
                                     : ", which is met above it");
  }
  output.text += fmt::format(
      "\n{}\n{}\n", table.text(),
      result.frames == 0 ? "The losses are exact."
                         : fmt::format("{} frames on {}. Intervals are 95%.", result.frames, result.backend));
  return output;
}

Output comparison_output(std::span<const ComparisonRow> rows, const CompareRequest& comparison) {
  Output output{{{"draws", comparison.draws},
                 {"reference", rows.front().reference},
                 {"backend", "cpu"},
                 {"rows", Json::array()}},
                {}};
  std::vector<double> savings;
  for (const ComparisonRow& row : rows) {
    Json json{{"scenario", row.scenario}, {"method", row.method}};
    add_figures(json, row.figures, row.powers_in_dbm);
    if (row.figures.worst_device) json["devices_out_of_range"] = row.figures.out_of_range;
    json["gain"] = estimate_json(row.gain);
    if (row.reference != rows.front().reference) json["reference"] = row.reference;
    if (row.optimum_gap) json["optimum_gap"] = estimate_json(*row.optimum_gap);
    if (row.with_power_error) json["with_power_error"] = estimate_json(*row.with_power_error);
    if (row.pairing_saving) json["pairing_saving"] = savings.emplace_back(*row.pairing_saving);
    json["frames"] = row.frames;
    if (row.backend == "cuda") output.json["backend"] = row.backend;
    output.json["rows"].push_back(json);
  }
  output.text =
      comparison_text(rows) +
      fmt::format(
          "\n{} channel draw{}, seed {}, on {}.\nIntervals are 95%; a throughput without one is exact.{}\n",
          comparison.draws, comparison.draws == 1 ? "" : "s", comparison.settings.seed,
          output.json["backend"].get<std::string>(),
          std::ranges::any_of(rows, [](const ComparisonRow& row) { return row.figures.has_power; })
              ? " Powers are the whole network's."
              : "");
  if (!savings.empty()) {
    const std::string least = fmt::format("{:.2g}", std::ranges::min(savings));
    const std::string most = fmt::format("{:.2g}", std::ranges::max(savings));
    output.text += fmt::format("Unpaired, the gains would need {} times the frames.\n",
                               least == most ? least : least + " to " + most);
  }
  return output;
}

std::string comparison_summary(std::span<const ComparisonRow> rows) {
  Table table;
  const Table tidy = comparison_table(rows);
  for (const TableCell& method : tidy.distinct("method")) {
    table.add_row().set("method", method);
    for (const TableCell& scenario : tidy.distinct("scenario")) {
      const auto row = std::ranges::find_if(rows, [&](const ComparisonRow& each) {
        return each.method == method.text && each.scenario == scenario.text;
      });
      table.set(printable(scenario.text) + " ",
                row == rows.end() ? "-" : brief_text(row->figures.normalized_throughput, 3));
    }
  }
  return table.text();
}

Table curve_table(std::span<const CurvePoint> points, const std::string& x, const std::string& method,
                  const Scenario& scenario) {
  Table table;
  for (const CurvePoint& point : points)
    table.add_row()
        .set(x, point.x)
        .set("method", method)
        .set(point.figures, scenario.powers_in_dbm)
        .set_loss_and_load(point.figures);
  return table;
}

Table device_table(const Scenario& scenario, const ScoredAllocation& result) {
  Table table;
  for (u32 device = 0; const std::optional<Estimate>& success : result.evaluation.device_success) {
    const double power = result.made.allocation.powers[device];
    table.add_row()
        .set("device", scenario.device_label(device))
        .set("probability", scenario.traffic->probabilities[device]);
    if (scenario.has_powers()) table.set("power", power);
    if (scenario.powers_in_dbm) table.set("power_dbm", in_dbm({power, power, power}).mean);
    for (const char* column : {"success", "success_low", "success_high"}) table.set(column, TableCell());
    if (success) table.set("success", *success);
    ++device;
  }
  return table;
}

Table comparison_table(std::span<const ComparisonRow> rows) {
  Sampling sampling = Sampling::plain;
  for (const ComparisonRow& row : rows) sampling = std::max(sampling, row.figures.sampling);
  Table table;
  for (const ComparisonRow& row : rows) {
    table.add_row()
        .set("scenario", row.scenario)
        .set("method", row.method)
        .set(row.figures, row.powers_in_dbm)
        .set("gain", row.gain);
    if (row.optimum_gap) table.set("optimum_gap", *row.optimum_gap);
    table.set_loss_and_load(row.figures);
    if (row.with_power_error) table.set("with_power_error", *row.with_power_error);
    table.set_optional(row.figures, sampling);
  }
  return table;
}

Table delay_table(std::span<const ComparisonRow> rows) {
  Table table;
  for (const ComparisonRow& row : rows)
    add_delay_rows(row.figures, [&]() -> Table& {
      return table.add_row().set("scenario", row.scenario).set("method", row.method);
    });
  return table;
}

Table device_comparison_table(std::span<const ComparisonRow> rows) {
  Table table;
  for (const ComparisonRow& row : rows) {
    for (const DeviceRow& device : row.devices)
      table.add_row()
          .set("scenario", row.scenario)
          .set("method", row.method)
          .set("draw", static_cast<double>(device.draw))
          .set("device", device.label)
          .set("success", device.success);
  }
  return table;
}

}  // namespace gfra::core
