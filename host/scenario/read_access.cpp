// The [receiver], [repetition], [retransmission], [detection] and [objective] tables of a scenario.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/units.hpp"
#include "host/formats/numbers.hpp"
#include "host/scenario/device_ids.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

/// One rate for all devices, or one for each. Empty if all are zero.
std::vector<double> read_rates(const Field& field, Scenario& scenario, Monitor& monitor) {
  if (!field) return {};
  std::vector<double> rates =
      field.json().is_number()
          ? std::vector(scenario.devices(), field.number(kProbability))
          : read_device_column(field, kProbability, scenario.devices(), scenario, monitor).values;
  if (rates.size() != scenario.devices())
    field.refuse(fmt::format("has {} values for {} devices; give one number, or one for each", rates.size(),
                             scenario.devices()));
  if (std::ranges::max(rates) == 0) rates.clear();
  return rates;
}

/// Infinity says that there is none, so that a sweep can have that among its values.
std::optional<u32> read_limit(const Field& field, u64 most) {
  if (!field || field.json() == HUGE_VAL) return std::nullopt;
  const std::string words = fmt::format("a whole number from 1 to {}, or inf for no limit", most);
  return static_cast<u32>(field.number({1, static_cast<double>(most), true, words.c_str()}));
}

/// Each Poisson packet has a sender of its own, so only its limits keep their number finite.
void check_poisson_retries(const Field& table, const Scenario& scenario, const Retransmission& rules) {
  if (!rules.attempts && !rules.deadline)
    table.refuse(
        "under Poisson traffic every packet has a sender of its own, so with no limit the backlog grows for "
        "ever; add attempts or a deadline");
  const double mean = scenario.traffic->mean_active;
  const double longest = std::floor(limits::kPoissonSenders / (mean + 7 * std::sqrt(mean) + 70));
  if (rules.longest_life() > longest)
    table.refuse(fmt::format(
        "a packet may wait for {:.0f} frames, and at activity.poisson = {:g} the limit is {:.0f}; add a "
        "deadline of at most that",
        rules.longest_life(), mean, longest));
}

}  // namespace

void read_receiver(const Field& table, Scenario& scenario) {
  table.allow({"model", "combiner", "cancellation", "residual", "capacity"});
  Receiver& receiver = scenario.receiver;
  if (table["combiner"]) receiver.combiner = static_cast<Combiner>(table["combiner"].choice(kCombiners));
  if (table["cancellation"])
    receiver.cancellation = static_cast<Cancellation>(table["cancellation"].choice(kCancellations));
  receiver.residual =
      table["residual"].number_or(0, {0, 1, false, "a share of the power, from 0 to 1 (not dB)"});
  if (!table["model"] || table["model"].choice({"sinr", "collision"}) == 0) {
    if (table["capacity"])
      table["capacity"].refuse(
          "only the collision receiver has one; remove it, or set receiver.model = \"collision\"");
    if (receiver.residual > 0 && receiver.cancellation == Cancellation::none) {
      scenario.warnings.push_back(scenario.name +
                                  ": receiver.residual is not used, since nothing is cancelled");
      receiver.residual = 0;
    }
    return;
  }
  for (const Field& key : {table["combiner"], table["residual"]}) {
    const bool usual =
        key.key() == "receiver.combiner" ? receiver.combiner == Combiner::mrc : receiver.residual == 0;
    if (!usual)
      key.refuse(
          "the collision receiver counts packets and knows no signals; remove this key, or set "
          "receiver.model = \"sinr\"");
  }
  receiver.combiner = Combiner::collision;
  if (table["capacity"]) receiver.capacity = static_cast<u32>(table["capacity"].whole(1, limits::kCapacity));
}

void check_mmse_threshold(const Field& root, const Scenario& scenario) {
  const double most = limits::kMmseThreshold / scenario.receiver.own_share();
  // Half way down the curve.
  const double code_threshold =
      scenario.code ? scenario.code->sinr_for((1 + scenario.code->error_rate(limits::kMostThreshold)) / 2)
                    : 0;
  if (!scenario.uses_mmse() || std::max(scenario.sinr_threshold, code_threshold) <= most * (1 + 1e-9)) return;
  root[code_threshold > most    ? "code"
       : root["sinr_threshold"] ? "sinr_threshold"
                                : "sinr_threshold_db"]
      .refuse(fmt::format("single precision cannot resolve an MMSE receiver like this above {:.3g} dB; lower "
                          "the threshold, or use ordered cancellation with a smaller residual",
                          to_decibels(most)));
}

std::string why_not_copies(double count, const Scenario& scenario) {
  if (count > scenario.slots)
    return fmt::format("{} copies need as many slots, and slots = {}; use fewer copies", count,
                       scenario.slots);
  if (count > kMaxCopies)
    return fmt::format("{} copies are over the limit of {}; use fewer", count, kMaxCopies);
  if (count >= scenario.repetition.segments) return {};
  if (count == 0) return "a packet needs at least one copy; give it one";
  return fmt::format(
      "a packet of repetition.segments = {0} needs at least {0} copies, and this gives it {1}; use more",
      scenario.repetition.segments, count);
}

CopyLaw read_copy_law(const Field& field, const Scenario& scenario) {
  CopyLaw law;
  const auto add = [&](const Field& entry, double count, double chance) {
    if (chance == 0) return;
    if (const std::string why = why_not_copies(count, scenario); !why.empty()) entry.refuse(why);
    if (!law.emplace(static_cast<u32>(count), chance).second) entry.refuse("is given twice; keep one");
  };
  if (!field.is_table()) {
    add(field,
        field.number({0, 1e9, true, "a whole number, or a table of chances such as { 2 = 0.5, 3 = 0.5 }"}),
        1);
    return law;
  }
  for (const std::string& key : field.keys()) {
    const double count = parse_plain_number(key).value_or(-1);
    if (!whole_numbers(0, 1'000'000'000).holds(count))
      field[key].refuse(
          fmt::format("{} is not a number of copies; write a law as {{ 2 = 0.5, 3 = 0.5 }}", shown(key)));
    add(field[key], count, field[key].number(kProbability));
  }
  scale_to_one(field, law);
  return law;
}

void read_repetition(const Field& table, Scenario& scenario) {
  table.allow({"copies", "max_copies", "segments", "rounds"});
  Repetition& repetition = scenario.repetition;
  for (const auto& [key, value] :
       {std::pair{"segments", &repetition.segments}, {"max_copies", &repetition.max_copies}}) {
    if (!table[key]) continue;
    *value = static_cast<u32>(table[key].whole(1, kMaxCopies));
    if (const std::string why = why_not_copies(*value, scenario); !why.empty()) table[key].refuse(why);
  }
  if (table["rounds"]) repetition.rounds = static_cast<u32>(table["rounds"].whole(1, 1'000'000'000));
  if (table["copies"]) repetition.copies = read_copy_law(table["copies"], scenario);
}

void read_retransmission(const Field& table, Scenario& scenario) {
  if (!table) return;
  table.allow({"attempts", "retry_probability", "on_arrival", "deadline"});
  Retransmission& rules = scenario.retransmission.emplace();
  rules.attempts = read_limit(table["attempts"], limits::kAttempts);
  rules.deadline = read_limit(table["deadline"], limits::kDeadline);
  rules.retry_probability = table["retry_probability"].number_or(
      1, {limits::kLeastRetryProbability, 1, false,
          "a probability from 1e-6 to 1; for no retries, set attempts = 1"});
  if (table["on_arrival"]) rules.on_arrival = static_cast<OnArrival>(table["on_arrival"].choice(kOnArrival));
  if (scenario.traffic->poisson) check_poisson_retries(table, scenario, rules);
}

void read_detection(const Field& table, Scenario& scenario, Monitor& monitor) {
  table.allow({"miss", "false_alarm", "correction"});
  Detection& detection = scenario.detection;
  detection.misses = read_rates(table["miss"], scenario, monitor);
  detection.false_alarms = read_rates(table["false_alarm"], scenario, monitor);
  if (table["correction"])
    detection.correction = static_cast<Correction>(table["correction"].choice(kCorrections));
  if (!detection.misses.empty() && std::ranges::min(detection.misses) == 1 && detection.false_alarms.empty())
    table["miss"].refuse("nobody would ever be seen; use a rate below 1");
  for (u32 device = 0; detection.correction != Correction::none && device < scenario.devices(); ++device) {
    if (detection.miss(device) + detection.false_alarm(device) < 1) continue;
    table["correction"].refuse(
        fmt::format("device {}'s miss of {:g} and false_alarm of {:g} add up to 1 or more, so being seen "
                    "says nothing for its being active; lower them, or use \"none\"",
                    device, detection.miss(device), detection.false_alarm(device)));
  }
}

void read_objective(const Field& table, Scenario& scenario, Monitor& monitor) {
  table.allow({"maximize", "weights"});
  ObjectiveSpec& objective = scenario.objective;
  std::vector<std::string> names(kObjectiveKinds.size());
  std::ranges::transform(kObjectiveKinds, names.begin(), &ObjectiveKind::name);
  if (table["maximize"]) objective.kind = &kObjectiveKinds.at(table["maximize"].choice(names));
  const Field weights = table["weights"];
  if (scenario.traffic->poisson && objective.kind->why_not_poisson != nullptr)
    table["maximize"].refuse(fmt::format("{}; remove this key", objective.kind->why_not_poisson));
  if (scenario.traffic->poisson && weights)
    weights.refuse("Poisson senders are all equal, so none has a weight; remove this key");
  if (objective.kind->spans_frames && !scenario.retransmission)
    scenario.retransmission = Retransmission{.attempts = 1};
  if (!weights) return;
  if (objective.kind != ObjectiveSpec().kind)
    weights.refuse("weights are for maximize = \"throughput\"; remove one of the two");
  objective.weights =
      weights.json().is_number()
          ? std::vector(scenario.devices(), weights.number(kNotNegative))
          : read_device_column(weights, kNotNegative, scenario.devices(), scenario, monitor).values;
  if (objective.weights.size() != scenario.devices())
    weights.refuse(fmt::format("has {} values for {} devices; give one for each", objective.weights.size(),
                               scenario.devices()));
  if (std::inner_product(objective.weights.begin(), objective.weights.end(),
                         scenario.traffic->probabilities.begin(), 0.0) == 0)
    weights.refuse("no device that sends has a weight; give one of them a weight above 0");
}

}  // namespace gfra::core
