// Searches that take tens of seconds, and the coverage of `solve`.

#include "host/jobs/solve.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

Figures scored(const Scenario& scenario, const Allocation& allocation) {
  return evaluate(scenario, allocation, Scoring::of_result(scenario, 1, {}, Sampling::plain), on_cpu())
      .figures;
}

class SearchCase : public testing::TestWithParam<const char*> {};

TEST_P(SearchCase, ReachesWhatIsReachable) {
  const Scenario scenario = case_scenario(GetParam());
  const Json answers = case_answers(GetParam());
  Training training;
  if (answers.contains("train_frames")) training.train_frames = answers["train_frames"];
  const Allocation found = result_of("search", scenario, training).allocation;
  EXPECT_GT(evaluate(scenario, found, Scoring{{77}, {}}.enumerating(Enumerate::if_cheaper), on_cpu())
                .figures.normalized_throughput.mean,
            answers["reachable"].get<double>() - 0.002);
}

INSTANTIATE_TEST_SUITE_P(All, SearchCase,
                         testing::Values("search-5", "search-8", "search-60", "search-200", "search-fading-8",
                                         "search-power-error", "search-mmse", "search-few-frames",
                                         "search-patterns"));

TEST(Search, RaisesTheWorstDeviceToTheCasesFigure) {
  const Scenario scenario = case_scenario("fair-power-error");
  const Figures figures = scored(scenario, result_of("search", scenario).allocation);
  EXPECT_GE(there(figures.worst_device).mean, case_answers("fair-power-error")["reachable"].get<double>());
}

TEST(Search, UnderACodeBeatsItsSharpSelfAndEveryBaseline) {
  Document document = open_scenario("medium");
  document.set("code", {{"bits", 72}, {"symbols", 32}}, {});
  const Scenario coded = read_scenario(document);
  const double own = scored(coded, result_of("search", coded).allocation).normalized_throughput.low;
  EXPECT_GT(
      own, scored(coded, result_of("search", scenario_with("medium")).allocation).normalized_throughput.high);
  for (const Method& method : methods()) {
    if (method.name == "search" || method.name == "optimum" || !method.why_not_applicable(coded).empty())
      continue;
    EXPECT_GT(own, scored(coded, result_of(method.name, coded).allocation).normalized_throughput.high)
        << method.name;
  }
}

/// Poisson senders under slotted ALOHA lose 1 - e^(-m / K).
TEST(SolveCoverage, OfTheLoadOfSlottedAloha) {
  const Document scenario =
      parse_toml("slots = 50\nreceiver.model = 'collision'\nactivity.poisson = 1", "test", {});
  const double truth = -50 * std::log1p(-0.05);
  const Target target{"activity.poisson", 0.1, 40, 0.05};
  int covered = 0;
  for (u64 seed = 0; seed < 200; ++seed) {
    const Estimate value =
        run_job(scenario, {target, allocating_by(find_method("slotted-aloha", ""), target), {seed}}, on_cpu())
            .value;
    covered += value.low <= truth && truth <= value.high ? 1 : 0;
    EXPECT_LE(half_width(value), 0.0201 * value.mean);
  }
  fmt::print("covered in {} of 200 runs\n", covered);
  EXPECT_GE(covered, 190);
}

}  // namespace
}  // namespace gfra::core
