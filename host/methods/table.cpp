// Every method, by the name that users give it.

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/units.hpp"
#include "host/methods/adagrad/adagrad.hpp"
#include "host/methods/baselines/baselines.hpp"
#include "host/methods/baselines/repetition.hpp"
#include "host/methods/optimum/optimum.hpp"
#include "host/methods/optimum/slot_powers.hpp"
#include "host/methods/search/search.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

std::string needs_dense_rows(const Scenario& scenario) {
  if (u64{scenario.devices()} * scenario.slots <= limits::kDenseEntries) return {};
  return fmt::format("it keeps a probability for every device and slot, and the limit is {} of those",
                     limits::kDenseEntries);
}

std::string needs_few_levels(const Scenario& scenario) {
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

bool optimum_is_worth_comparing(const Scenario& scenario) {
  return scenario.devices() <= kMostSolvedDevices && !scenario.traffic->poisson && !scenario.retransmission &&
         (!scenario.fixed_channel() || can_prove_optimum(scenario));
}

}  // namespace

std::string Method::why_not_applicable(const Scenario& scenario) const {
  using enum Feature;
  const std::string why = why_declined(
      scenario, nullptr, handles,
      {{{poisson}, "it gives each device a slot or a power of its own, and Poisson traffic has no devices"},
       {{fading}, "it is defined for a fixed channel, not under fading"},
       {{log}, "it needs to know the activity, and a log is only a sample of it"},
       {{collision_receiver}, "it works with powers, and the collision receiver has none"},
       {{segments},
        fmt::format("it sends one copy, and repetition.segments = {} needs as many",
                    scenario.repetition.segments)}});
  return why.empty() && obstacle != nullptr ? obstacle(scenario) : why;
}

std::span<const Method> methods() {
  using enum Feature;
  // What any allocation can be scored under, whether or not its method planned for it.
  static const Features kScored{events,         listed_frames, power_error,   code,
                                other_receiver, round_limit,   retransmission};
  static const Features kWithPowers = kScored + Features{log, fading};
  static const Features kOneCopy = kWithPowers + Features{collision_receiver};
  static const Features kAnyLaw = kOneCopy + Features{poisson, segments};
  const auto algorithm_1 = [](const char* name, const char* summary, decltype(Method::run) run,
                              Features handles) {
    return Method{
        name, summary, run, handles, needs_dense_rows, Learning::law, true, ReceiverUse::trains_on_mrc};
  };
  const auto rival = [](Method method) {
    method.rivals_search = true;
    return method;
  };
  static const Method kMethods[] = {
      {"initial", "random slot probabilities at minimum power: where Algorithm 1 starts", initial, kOneCopy,
       needs_dense_rows},
      rival({"aloha", "uniform slots, doubling power levels", aloha, kOneCopy}),
      rival({"greedy", "the most active devices get slots and levels of their own", greedy, kOneCopy, nullptr,
             Learning::law}),
      algorithm_1("adagrad", "the paper's Algorithm 1", adagrad, kWithPowers),
      algorithm_1("adagrad-l1", "Algorithm 1 with a penalty on power", adagrad_l1, kWithPowers),
      algorithm_1("adagrad-cleanup", "Algorithm 1, then Algorithm 2", adagrad_cleanup,
                  kScored + Features{log}),
      algorithm_1("fixed-power", "Algorithm 1 on slots alone, all at full power", fixed_power, kWithPowers),
      rival({"pairwise", "one slot each, keeping apart pairs that are active together", pairwise, kOneCopy,
             nullptr, Learning::law}),
      rival({"aloha-inversion", "uniform slots, received powers spaced for cancellation", aloha_inversion,
             kWithPowers, nullptr, Learning::law}),
      {"noma-aloha", "a random slot, and a random one of power_levels received powers", noma_aloha,
       kWithPowers + Features{poisson}, needs_few_levels, Learning::law},
      rival({"slotted-aloha", "one random slot, at full power", slotted_aloha, kOneCopy + Features{poisson}}),
      rival({"crdsa", "two copies in random slots, at full power", crdsa, kAnyLaw, needs_two_copies}),
      rival({"irsa", "copies by the scenario's law, in random slots", irsa, kAnyLaw, needs_law}),
      rival({"irsa-tuned", "the same, by the laws of copies and powers that do best", irsa_tuned, kAnyLaw,
             needs_enough_copies, Learning::samples}),
      {"search", "annealed best response on the exact objective", search, kOneCopy + Features{segments},
       needs_enough_copies, Learning::objective, true},
      {"optimum", "branch and bound, with a proof on small fixed networks", optimum,
       kScored + Features{collision_receiver}, nullptr, Learning::law, false, ReceiverUse::needs_mrc,
       optimum_is_worth_comparing}};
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
  const bool plans_for_all = method.learning == Learning::objective;
  if (const std::string why_not_applicable = method.why_not_applicable(context.scenario);
      !why_not_applicable.empty()) {
    refuse("{}: the method {} does not apply: {}{}", context.scenario.name, method.name, why_not_applicable,
           context.scenario.traffic->poisson ? ". Try irsa-tuned"
           : plans_for_all                   ? ""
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
  if (!plans_for_all) {
    simplified = with_single_try(simplified.value_or(scenario));  // They are only scored on these.
    simplified->objective = {};
  }
  if (!plans_for_all && method.learning != Learning::none && scenario.retransmission &&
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
