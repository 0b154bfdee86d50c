// Who takes part in a comparison.
#pragma once

#include "host/jobs/compare.hpp"

namespace gfra::core {

/// A method, or a given allocation.
struct Contender {
  std::string name;
  const Method* method = nullptr;
  const GivenAllocation* given = nullptr;

  [[nodiscard]] std::string why_not_applicable(const Scenario& scenario) const {
    return method != nullptr ? method->why_not_applicable(scenario) : "";
  }
  [[nodiscard]] MethodResult run(const MethodContext& context, u64 draw) const {
    return method != nullptr ? run_method(*method, context)
                             : MethodResult{given->for_draw(context.scenario, draw)};
  }
};

struct MethodList {
  std::vector<Contender> methods;
  std::size_t shown = 0;  ///< Those after these are run only to be compared with.

  [[nodiscard]] bool has(const std::string& name) const {
    return std::ranges::count(methods, name, &Contender::name) != 0;
  }
  std::size_t add(const Contender& contender) {
    if (!has(contender.name)) methods.push_back(contender);
    return static_cast<std::size_t>(std::ranges::find(methods, contender.name, &Contender::name) -
                                    methods.begin());
  }
};

/// `place` says where the name came from, for the error.
Contender find_contender(const std::string& name, const CompareRequest& comparison, const std::string& place);

/// Those that were asked for and apply. It checks the given allocations too.
MethodList list_methods(const Scenario& scenario, const CompareRequest& comparison, Monitor& monitor);

}  // namespace gfra::core
