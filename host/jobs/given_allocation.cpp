#include "host/jobs/given_allocation.hpp"

#include <algorithm>
#include <map>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/methods/method.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {

GivenAllocation allocation_in_file(std::string name, const fs::path& path, Monitor& monitor) {
  if (contains(path.string(), kDrawPlaceholder)) {
    return {std::move(name),
            [path, &monitor](const Scenario& scenario, u64 draw) {
              return read_allocation(replaced(path.string(), kDrawPlaceholder, std::to_string(draw)),
                                     scenario, monitor);
            },
            true};
  }
  // It may be a pipe, so its bytes are kept for the next scenario. The job asks for a scenario's first draw
  // before it starts any thread.
  struct Read {
    std::optional<std::string> bytes;
    std::map<std::string, Allocation> by_scenario;
  };
  return {std::move(name),
          [path, read = std::make_shared<Read>(), &monitor](const Scenario& scenario, u64 /*draw*/) {
            if (!read->bytes) read->bytes = ByteSource(path, monitor).read_all();
            if (!read->by_scenario.contains(scenario.name))
              read->by_scenario.emplace(
                  scenario.name, read_allocation(ByteSource(path.string(), *read->bytes), scenario, monitor));
            return read->by_scenario.at(scenario.name);
          }};
}

void check_allocation_name(const std::string& name, std::span<const std::string> taken,
                           const std::string& place) {
  constexpr std::size_t kLongest = 60;
  if (name.empty() || name.size() > kLongest || name.find_first_of(",=") != std::string::npos ||
      printable(trimmed(name)) != name)
    refuse(
        "{}: {} cannot name an allocation; use 1 to {} bytes, with no comma or equals sign, and no space at "
        "either end",
        place, shown(name), kLongest);
  if (std::ranges::count(method_names(), name) != 0 || std::ranges::count(taken, name) != 0)
    refuse("{}: {} is already the name of a method or an allocation; choose another", place, shown(name));
}

void warn_if_draws_differ(const Scenario& scenario, const std::string& name, Monitor& monitor) {
  const Scenario next = redrawn(scenario, 1);
  if (next.coefficients == scenario.coefficients && next.mean_gains == scenario.mean_gains) return;
  monitor.warn_once(
      "one allocation for all draws", scenario.name,
      fmt::format(
          "{}: each draw has another channel, which the methods adapt to and the one allocation {} cannot; "
          "use one draw, or give an allocation for each, with {} in its file's name",
          scenario.name, shown(name), kDrawPlaceholder));
}

}  // namespace gfra::core
