// The [code] table of a scenario, and laws of power offsets.

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"
#include "host/formats/numbers.hpp"
#include "host/scenario/curves/curve_file.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

GivenCurve read_listed_curve(const Field& list) {
  GivenCurve curve{list.origin().place + ": " + list.key()};
  for (std::size_t index = 0; index < list.list_size(); ++index) {
    const Field item = list.item(index);
    if (!item.is_list() || item.list_size() != 2)
      item.refuse(
          "must be an SINR in dB and an error rate, as in error_curve = [[0, 0.9], [2, 0.5], [5, 0.08]]");
    curve.samples.push_back({item.item(0).number(kFinite), item.item(1).number(kFinite)});
    curve.places.push_back(item.origin().place + ": " + item.key());
  }
  return curve;
}

void check_samples(const GivenCurve& curve) {
  if (curve.samples.size() < 2)
    refuse("{}: a curve needs at least two points; add some, or for a sharp threshold use sinr_threshold_db",
           curve.name);
  const Range decibels{to_decibels(limits::kLeastThreshold), to_decibels(limits::kMostThreshold)};
  const bool swapped = std::ranges::all_of(
      curve.samples, [](const CurveSample& sample) { return kProbability.holds(sample.sinr_db); });
  for (std::size_t i = 0; i < curve.samples.size(); ++i) {
    const auto [sinr_db, rate] = curve.samples[i];
    if (!kProbability.holds(rate))
      refuse("{}: an error rate of {:g} is not from 0 to 1; {}", curve.places[i], rate,
             swapped    ? "put the SINR first and the rate second"
             : rate > 1 ? "if the rates are in per cent, divide them by 100"
                        : "give the rate itself, and not its logarithm");
    if (!decibels.holds(sinr_db))
      refuse("{}: an SINR of {:g} dB must be {}; check that it is in dB", curve.places[i], sinr_db,
             decibels.describe());
  }
}

/// In order of SINR, and never rising.
std::vector<CurveSample> tidied_samples(const GivenCurve& curve, std::vector<std::string>& warnings) {
  constexpr double kWidestStepDb = 0.55;
  std::vector<CurveSample> samples = curve.samples;
  std::ranges::stable_sort(samples, {}, &CurveSample::sinr_db);
  if (const auto twice = std::ranges::adjacent_find(samples, {}, &CurveSample::sinr_db);
      twice != samples.end())
    refuse("{}: has two points at {:g} dB; keep one curve in it, with each SINR once", curve.name,
           twice->sinr_db);
  if (samples.front().error_rate < samples.back().error_rate)
    refuse("{}: rises from {:g} to {:g} with the SINR; give the rate of errors, and not of successes",
           curve.name, samples.front().error_rate, samples.back().error_rate);
  if (!is_one_curve(samples))
    refuse("{}: falls and then rises steeply again, as several curves together do; keep one curve in it",
           curve.name);
  std::optional<double> rise;
  std::optional<std::size_t> wide_step;
  for (std::size_t i = 1; i < samples.size(); ++i) {
    const CurveSample& left = samples[i - 1];
    if (samples[i].error_rate > left.error_rate && !rise) rise = samples[i].sinr_db;
    samples[i].error_rate = std::min(samples[i].error_rate, left.error_rate);
    const bool steep = left.error_rate > 0.05 && samples[i].error_rate < left.error_rate / 2;
    if (steep && samples[i].sinr_db - left.sinr_db > kWidestStepDb && !wide_step) wide_step = i;
  }
  if (rise)
    warnings.push_back(
        fmt::format("{}: the error rate rises at {:g} dB, as a simulated one may, so the curve is lowered "
                    "to its running minimum",
                    curve.name, *rise));
  if (wide_step)
    warnings.push_back(
        fmt::format("{}: the points at {:g} and {:g} dB are far apart on the steep part of the curve, which "
                    "biases the loss; simulate the code in steps of 0.5 dB or less",
                    curve.name, samples[*wide_step - 1].sinr_db, samples[*wide_step].sinr_db));
  if (samples.front().error_rate < 0.5)
    warnings.push_back(
        fmt::format("{}: starts at an error rate of {:g}, and below its {:g} dB every packet is lost; add "
                    "points at lower SINRs",
                    curve.name, samples.front().error_rate, samples.front().sinr_db));
  return samples;
}

struct CodeSize {
  double bits;
  double symbols;
};

CodeSize read_code_size(const Field& table) {
  constexpr u64 kLongest = 1'000'000'000;
  return {static_cast<double>(table["bits"].whole(1, kLongest)),
          static_cast<double>(table["symbols"].whole(1, kLongest))};
}

Code read_normal_approximation(const Field& table) {
  constexpr double kMostBitsPerSymbol = 24;
  const auto [bits, symbols] = read_code_size(table);
  if (bits <= std::log2(symbols) / 2)
    table["bits"].refuse(
        fmt::format("the normal approximation does not hold for so few in {} symbols; use more, or give "
                    "code.error_curve",
                    symbols));
  if (bits > kMostBitsPerSymbol * symbols)
    table["bits"].refuse(
        fmt::format("is over {} for each of code.symbols = {}; check that the two are not swapped",
                    kMostBitsPerSymbol, symbols));
  return {bits, symbols};
}

Code read_error_curve(const Field& root, Scenario& scenario, Monitor& monitor) {
  const Field table = root["code"];
  const Field field = table["error_curve"];
  GivenCurve curve = field.is_list() ? read_listed_curve(field) : read_curve_file(field, monitor);
  check_samples(curve);
  std::ranges::copy(curve.warnings, std::back_inserter(scenario.warnings));
  if (const Field model = root["channel"]["model"];
      !curve.fading.empty() && model.is_text() &&
      is_one_of(lower_case(model.text()), {"fading", "rayleigh", "rician"}))
    scenario.warnings.push_back(
        fmt::format("{}: says {}, so it seems to have been simulated under fading, and the scenario's "
                    "channel would then fade it a "
                    "second time; give the code's curve for AWGN",
                    curve.name, shown(curve.fading)));
  if (curve.per_bit && !(table["bits"] && table["symbols"]))
    field.refuse(
        "gives Eb/N0, and the SINR is that times the code's rate; add code.bits and code.symbols, which "
        "counts complex channel uses");
  if (!curve.per_bit && (table["bits"] || table["symbols"]))
    scenario.warnings.push_back(
        scenario.name + ": code.bits and code.symbols are not used, since code.error_curve gives the SINR");
  std::vector<CurveSample> samples = tidied_samples(curve, scenario.warnings);
  if (!curve.per_bit) return Code(std::move(samples));
  const auto [bits, symbols] = read_code_size(table);
  for (CurveSample& sample : samples) sample.sinr_db += to_decibels(bits / symbols);
  return Code(std::move(samples));
}

}  // namespace

void read_code(const Field& root, Scenario& scenario, Monitor& monitor) {
  const Field table = root["code"];
  if (!table) return;
  table.allow({"bits", "symbols", "error_curve"});
  if (table.keys().empty()) table.refuse("needs bits and symbols, or an error_curve");
  scenario.code = std::make_shared<Code>(table["error_curve"] ? read_error_curve(root, scenario, monitor)
                                                              : read_normal_approximation(table));
}

PowerOffsets read_power_offsets(const Field& field) {
  constexpr const char* kForms = R"(write a law as { "0" = 0.5, "-6" = 0.5 }, or as { uniform = [-7, 0] })";
  constexpr Range kOffset{limits::kLeastOffsetDb, 0, false,
                          "an offset in dB from -200 to 0; raise the power in place of an offset above 0"};
  if (!field) return {};
  if (!field.is_table() || field.keys().empty()) field.refuse(kForms);
  if (const Field range = field["uniform"]) {
    field.allow({"uniform"});
    const std::vector<double> ends = range.numbers(kOffset);
    if (ends.size() != 2 || ends[0] > ends[1]) range.refuse("must be [least, most], as in [-7, 0]");
    return PowerOffsets::uniform(ends[0], ends[1]);
  }
  std::map<double, double> chances;
  for (const std::string& key : field.keys()) {
    const std::optional<double> offset = parse_plain_number(key);
    if (!offset) field[key].refuse(fmt::format("{} is not an offset in dB; {}", shown(key), kForms));
    if (field[key].is_table())
      field[key].refuse(R"(put an offset that has a decimal point in quotes, as in "-2.5" = 0.5)");
    if (!kOffset.holds(*offset)) field[key].refuse(fmt::format("{} must be {}", key, kOffset.describe()));
    const double chance = field[key].number(kProbability);
    if (chance > 0 && !chances.emplace(*offset + 0.0, chance).second)
      field[key].refuse("is given twice; keep one");
  }
  if (chances.size() > limits::kOffsetLevels)
    field.refuse(fmt::format("has more than the limit of {} offsets; use fewer, or a uniform law",
                             limits::kOffsetLevels));
  scale_to_one(field, chances);
  return PowerOffsets::discrete(std::move(chances));
}

}  // namespace gfra::core
