#include "host/jobs/contenders.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "host/base/error.hpp"

namespace gfra::core {
namespace {

bool compared_by_default(const Method& method, const Scenario& scenario) {
  const Repetition& repetition = scenario.repetition;
  const bool studies_laws = !repetition.copies.empty() || repetition.max_copies > 1 ||
                            repetition.segments > 1 || !scenario.has_powers() || scenario.code ||
                            !scenario.power_offsets.empty() || scenario.traffic->poisson;
  if (method.is_worth_comparing != nullptr) return method.is_worth_comparing(scenario);
  // Those that a kind of scenario rules out are left out without a word.
  return studies_laws ? method.why_not_applicable(scenario).empty() : !method.treats_devices_alike();
}

}  // namespace

Contender find_contender(const std::string& name, const CompareRequest& comparison,
                         const std::string& place) {
  std::vector<std::string> known = method_names();
  for (const GivenAllocation& given : comparison.allocations) {
    if (given.name == name) return {name, nullptr, &given};
    known.push_back(given.name);
  }
  if (std::ranges::count(known, name) == 0)
    refuse("{}: no method is called {}; {}", place, shown(name), suggestion(name, known));
  return {name, &find_method(name, place)};
}

MethodList list_methods(const Scenario& scenario, const CompareRequest& comparison, Monitor& monitor) {
  std::vector<std::string> wanted = comparison.methods;
  for (const Method& method : comparison.methods.empty() ? methods() : std::span<const Method>()) {
    if (compared_by_default(method, scenario)) wanted.push_back(method.name);
  }
  std::vector<std::string> given_names;
  for (const GivenAllocation& given : comparison.allocations) {
    check_allocation_name(given.name, given_names, "--allocation");
    wanted.push_back(given_names.emplace_back(given.name));
    // A bad file is refused before any method spends time.
    for (u64 draw = 0; draw < (given.follows_draws ? comparison.draws : 1); ++draw)
      given.for_draw(redrawn(scenario, draw), draw);
    if (comparison.draws > 1 && !given.follows_draws) warn_if_draws_differ(scenario, given.name, monitor);
  }
  MethodList listed;
  std::map<std::string, std::vector<std::string>> left_out;  // By the reason.
  for (const std::string& name : wanted) {
    const Contender contender = find_contender(name, comparison, "--methods");
    const std::string why_not_applicable = contender.why_not_applicable(scenario);
    if (why_not_applicable.empty()) {
      listed.add(contender);
    } else {
      left_out[why_not_applicable].push_back(name);
    }
  }
  for (const auto& [why, names] : left_out) {
    const std::string said =
        fmt::format("{} {} left out: {}", fmt::join(names, ", "), names.size() == 1 ? "is" : "are each", why);
    monitor.warn_once(said, scenario.name, scenario.name + ": " + said);
  }
  listed.shown = listed.methods.size();
  return listed;
}

}  // namespace gfra::core
