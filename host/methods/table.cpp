// Every method, by the name that users give it.

#include <algorithm>

#include "host/base/error.hpp"
#include "host/methods/adagrad/adagrad.hpp"
#include "host/methods/baselines/baselines.hpp"
#include "host/methods/optimum/optimum.hpp"
#include "host/methods/search/search.hpp"

namespace gfra::core {
namespace {

std::string none(const Scenario& /*scenario*/) { return {}; }

std::string needs_dense_rows(const Scenario& scenario) {
  if (u64{scenario.devices()} * scenario.slots <= limits::kDenseEntries) return {};
  return fmt::format("it keeps a probability for every device and slot, and the limit is {} of those",
                     limits::kDenseEntries);
}

std::string needs_fixed_channel(const Scenario& scenario) {
  return scenario.fixed_channel() ? needs_dense_rows(scenario)
                                  : "cleanup is defined for a fixed channel, not under fading";
}

std::string needs_all_known(const Scenario& scenario) {
  if (!scenario.fixed_channel()) return "it is defined for a fixed channel, not under fading";
  return scenario.traffic->from_log ? "it needs to know the activity, and a log is only a sample of it" : "";
}

}  // namespace

std::span<const Method> methods() {
  static const Method kMethods[] = {
      {"initial", "random slot probabilities at minimum power: where Algorithm 1 starts", initial,
       needs_dense_rows, false},
      {"aloha", "uniform slots, doubling power levels", aloha, none, false},
      {"greedy", "the most active devices get slots and levels of their own", greedy, none, false},
      {"adagrad", "the paper's Algorithm 1", adagrad, needs_dense_rows, true, ReceiverUse::trains_on_mrc},
      {"adagrad-l1", "Algorithm 1 with a penalty on power", adagrad_l1, needs_dense_rows, true,
       ReceiverUse::trains_on_mrc},
      {"adagrad-cleanup", "Algorithm 1, then Algorithm 2", adagrad_cleanup, needs_fixed_channel, true,
       ReceiverUse::trains_on_mrc},
      {"fixed-power", "Algorithm 1 on slots alone, all at full power", fixed_power, needs_dense_rows, true,
       ReceiverUse::trains_on_mrc},
      {"pairwise", "one slot each, keeping apart pairs that are active together", pairwise, none, false},
      {"aloha-inversion", "uniform slots, received powers spaced for cancellation", aloha_inversion, none,
       false},
      {"search", "annealed best response on the exact objective", search, none, true},
      {"optimum", "branch and bound, with a proof on small fixed networks", optimum, needs_all_known, false,
       ReceiverUse::needs_mrc}};
  return kMethods;
}

std::vector<std::string> method_names() {
  std::vector<std::string> names;
  for (const Method& method : methods()) names.push_back(method.name);
  return names;
}

const Method& find_method(const std::string& name, const std::string& place) {
  const auto found = std::ranges::find(methods(), name, &Method::name);
  if (found == methods().end())
    refuse("{}: no method is called {}; {}", place, shown(name), suggestion(name, method_names()));
  return *found;
}

MethodResult run_method(const Method& method, const MethodContext& context) {
  if (const std::string why_not_applicable = method.why_not_applicable(context.scenario);
      !why_not_applicable.empty()) {
    refuse("{}: the method {} does not apply: {}. Try search", context.scenario.name, method.name,
           why_not_applicable);
  }
  return method.run(context);
}

std::vector<double> least_powers(const Scenario& scenario) {
  std::vector<double> least = scenario.min_powers;
  for (u32 device = 0; device < least.size(); ++device) {
    const double far_below_threshold =
        1e-3 * scenario.sinr_threshold * scenario.noise_power / scenario.gain(device);
    least[device] = std::max(least[device], std::min(far_below_threshold, 1e-3 * scenario.max_power));
  }
  return least;
}

}  // namespace gfra::core
