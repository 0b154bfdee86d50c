// Every method, by the name that users give it.

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/units.hpp"
#include "host/methods/adagrad/adagrad.hpp"
#include "host/methods/baselines/baselines.hpp"
#include "host/methods/baselines/repetition.hpp"
#include "host/methods/optimum/optimum.hpp"
#include "host/methods/search/search.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

std::string needs_whole_packets(const Scenario& scenario) {
  const u32 segments = scenario.repetition.segments;
  return segments == 1
             ? ""
             : fmt::format("it sends one copy, and repetition.segments = {} needs as many", segments);
}

std::string needs_dense_rows(const Scenario& scenario) {
  if (u64{scenario.devices()} * scenario.slots <= limits::kDenseEntries) return needs_whole_packets(scenario);
  return fmt::format("it keeps a probability for every device and slot, and the limit is {} of those",
                     limits::kDenseEntries);
}

std::string needs_powers(const Scenario& scenario) {
  return scenario.has_powers() ? needs_whole_packets(scenario)
                               : "it works with powers, and the collision receiver has none";
}

std::string needs_powers_and_rows(const Scenario& scenario) {
  return scenario.has_powers() ? needs_dense_rows(scenario) : needs_powers(scenario);
}

std::string needs_fixed_channel(const Scenario& scenario) {
  return scenario.fixed_channel() ? needs_powers_and_rows(scenario)
                                  : "cleanup is defined for a fixed channel, not under fading";
}

std::string needs_all_known(const Scenario& scenario) {
  if (!scenario.fixed_channel()) return "it is defined for a fixed channel, not under fading";
  return scenario.traffic->from_log ? "it needs to know the activity, and a log is only a sample of it"
                                    : needs_whole_packets(scenario);
}

std::string needs_few_levels(const Scenario& scenario) {
  if (!scenario.has_powers() || scenario.repetition.segments > 1) return needs_powers(scenario);
  return scenario.power_levels <= limits::kOffsetLevels &&
                 cancellation_levels(scenario.sinr_threshold, scenario.power_levels).back() <=
                     from_decibels(-limits::kLeastOffsetDb)
             ? ""
             : fmt::format("power_levels = {} is over {}, or spans over {} dB", scenario.power_levels,
                           limits::kOffsetLevels, -limits::kLeastOffsetDb);
}

std::string needs_two_copies(const Scenario& scenario) { return why_not_copies(2, scenario); }

std::string needs_law(const Scenario& scenario) {
  return scenario.repetition.copies.empty()
             ? "it needs a law, as in repetition.copies = { 2 = 0.5, 3 = 0.28, 8 = 0.22 }"
             : "";
}

std::string needs_enough_copies(const Scenario& scenario) {
  const Repetition& repetition = scenario.repetition;
  return repetition.max_copies >= repetition.segments
             ? ""
             : fmt::format("it needs repetition.max_copies, of at least the {} segments",
                           repetition.segments);
}

}  // namespace

std::string Method::why_not_applicable(const Scenario& scenario) const {
  if (scenario.traffic->poisson && !treats_devices_alike)
    return "it gives each device a slot or a power of its own, and Poisson traffic has no devices";
  return obstacle(scenario);
}

std::span<const Method> methods() {
  static const Method kMethods[] = {
      {"initial", "random slot probabilities at minimum power: where Algorithm 1 starts", initial,
       needs_dense_rows, false},
      {"aloha", "uniform slots, doubling power levels", aloha, needs_whole_packets, false},
      {"greedy", "the most active devices get slots and levels of their own", greedy, needs_whole_packets,
       false, ReceiverUse::any, false, Learning::law},
      {"adagrad", "the paper's Algorithm 1", adagrad, needs_powers_and_rows, true, ReceiverUse::trains_on_mrc,
       false, Learning::law},
      {"adagrad-l1", "Algorithm 1 with a penalty on power", adagrad_l1, needs_powers_and_rows, true,
       ReceiverUse::trains_on_mrc, false, Learning::law},
      {"adagrad-cleanup", "Algorithm 1, then Algorithm 2", adagrad_cleanup, needs_fixed_channel, true,
       ReceiverUse::trains_on_mrc, false, Learning::law},
      {"fixed-power", "Algorithm 1 on slots alone, all at full power", fixed_power, needs_powers_and_rows,
       true, ReceiverUse::trains_on_mrc, false, Learning::law},
      {"pairwise", "one slot each, keeping apart pairs that are active together", pairwise,
       needs_whole_packets, false, ReceiverUse::any, false, Learning::law},
      {"aloha-inversion", "uniform slots, received powers spaced for cancellation", aloha_inversion,
       needs_powers, false},
      {"noma-aloha", "a random slot, and a random one of power_levels received powers", noma_aloha,
       needs_few_levels, false, ReceiverUse::any, true},
      {"slotted-aloha", "one random slot, at full power", slotted_aloha, needs_whole_packets, false,
       ReceiverUse::any, true},
      {"crdsa", "two copies in random slots, at full power", crdsa, needs_two_copies, false, ReceiverUse::any,
       true},
      {"irsa", "copies by the scenario's law, in random slots", irsa, needs_law, false, ReceiverUse::any,
       true},
      {"irsa-tuned", "the same, by the laws of copies and powers that do best", irsa_tuned,
       needs_enough_copies, false, ReceiverUse::any, true, Learning::samples},
      {"search", "annealed best response on the exact objective", search, needs_enough_copies, true,
       ReceiverUse::any, false, Learning::samples},
      {"optimum", "branch and bound, with a proof on small fixed networks", optimum, needs_all_known, false,
       ReceiverUse::needs_mrc, false, Learning::law}};
  return kMethods;
}

std::vector<std::string> method_names() {
  std::vector<std::string> names;
  for (const Method& method : methods()) names.push_back(method.name);
  return names;
}

const Method& find_method(std::string_view name, std::string_view place) {
  const auto found = std::ranges::find(methods(), name, &Method::name);
  if (found == methods().end())
    refuse("{}: no method is called {}; {}", place, shown(name), suggestion(name, method_names()));
  return *found;
}

MethodResult run_method(const Method& method, const MethodContext& context) {
  if (const std::string why_not_applicable = method.why_not_applicable(context.scenario);
      !why_not_applicable.empty()) {
    refuse("{}: the method {} does not apply: {}{}", context.scenario.name, method.name, why_not_applicable,
           context.scenario.traffic->poisson ? ". Try irsa-tuned"
           : method.run == search            ? ""
                                             : ". Try search");
  }
  const Scenario& scenario = context.scenario;
  std::optional<Scenario> simplified;
  if (method.receiver_use == ReceiverUse::trains_on_mrc && !scenario.papers_model()) {
    context.runtime.monitor.warn_once(
        "training on the paper's model", scenario.name,
        scenario.name + ": Algorithm 1 trains on the paper's model, but is scored on this one");
    simplified = as_in_paper(scenario);
  }
  if (method.run != search) {
    simplified = with_single_try(simplified.value_or(scenario));  // They are only scored on these.
    simplified->objective = {};
  }
  if (method.run != search && method.learning != Learning::none && scenario.retransmission &&
      scenario.retransmission->ever_waits())
    context.runtime.monitor.warn_once(
        "planning for a single try", scenario.name,
        fmt::format(
            "{}: {} plans for a single try, but is scored with retransmissions; only search plans for them",
            scenario.name, method.name));
  MethodResult result = method.run(simplified ? context.on(*simplified) : context);
  for (double& power : result.allocation.powers) power = scenario.round_up_to_step(power);
  if (scenario.retransmission) result.certificate.reset();  // It is of a single try.
  return result;
}

std::vector<double> least_powers(const Scenario& scenario) {
  std::vector<double> least = scenario.min_powers;
  for (u32 device = 0; device < least.size(); ++device) {
    const double far_below_threshold =
        1e-3 * scenario.sinr_threshold * scenario.noise_power / scenario.gain(device);
    least[device] = scenario.round_up_to_step(
        std::max(least[device], std::min(far_below_threshold, 1e-3 * scenario.max_power)));
  }
  return least;
}

}  // namespace gfra::core
