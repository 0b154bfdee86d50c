// What keeps our own mistakes from becoming wrong numbers.

#include "tests/support.hpp"

namespace gfra::core {
namespace {

TEST(Contracts, AreOnInTheTests) {
  const Scenario scenario = scenario_with("paper-4");
  EXPECT_DEATH(make_plan(scenario, *scenario.traffic, Allocation::uniform(scenario.slots, {1}), {}),
               "broken precondition");
}

TEST(Features, OneThatIsNotListedIsDeclined) {
  using enum Feature;
  const Scenario scenario = scenario_with("paper-4-fading", {{"power_error_db", "1"}});
  const Allocation repeated = result_of("crdsa", scenario).allocation;
  EXPECT_EQ(why_declined(scenario, nullptr, {fading, power_error}), "");
  EXPECT_EQ(why_declined(scenario, nullptr, {fading}), "it does not handle power_error_db");
  EXPECT_EQ(why_declined(scenario, &repeated, {fading, power_error}, {{{copy_law}, "no {}"}}),
            "no copies in random slots");
}

}  // namespace
}  // namespace gfra::core
