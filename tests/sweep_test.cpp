// Every kind of unit, taken through a sweep's scheduler in pieces.

#include <mutex>

#include "host/sweep/messages.hpp"
#include "host/sweep/run.hpp"
#include "host/sweep/stored_figures.hpp"
#include "kernels/cpu/parallel.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

/// Asks for a stop once so many ranges have been simulated.
struct RangeCounter : Listener {
  void worked(unsigned /*processor*/, double /*packets*/) override { ++ranges; }
  [[nodiscard]] bool stop_requested() const override { return ranges >= patience; }
  void warn(const std::string& message) override {
    const std::scoped_lock lock(mutex);
    Listener::warn(message);
  }
  std::atomic<int> ranges = 0;
  int patience = INT_MAX;
  std::mutex mutex;
};

class Sweeps : public testing::Test {
 protected:
  /// Of its one unit, or nothing if it was stopped.
  std::string figures_of(const std::string& text, const char* output, Monitor& monitor, unsigned threads) {
    const fs::path file = folder_.write("sweep.toml", text);
    SweepOutcome outcome;
    with_threads(threads, [&] {
      outcome = run_sweep({[&] { return read_sweep(read_toml(file)); }, file.parent_path() / output, {}},
                          nullptr, {on_cpu().backends, monitor})
                    .value_or(SweepOutcome());
    });
    EXPECT_THAT(outcome.failures, testing::IsEmpty());
    if (outcome.results.empty()) return {};
    return nlohmann::json(outcome.results.begin()->second.figures).dump();
  }

  TempFolder folder_;
};

class SweepOfOneKind : public Sweeps, public testing::WithParamInterface<const char*> {};

/// Each run is too short to finish, so only checkpoints that are read back can bring it to an end.
TEST_P(SweepOfOneKind, GoesOnFromEveryStopToTheSameFigures) {
  const std::string whole = figures_of(GetParam(), "whole", silent, 3);
  ASSERT_NE(whole, "");
  std::string broken;
  int runs = 0;
  for (; broken.empty() && runs < 200; ++runs) {
    RangeCounter counter;
    counter.patience = 1;
    broken = figures_of(GetParam(), "broken", counter, 1);
  }
  EXPECT_GT(runs, 2);
  EXPECT_EQ(broken, whole);
}

INSTANTIATE_TEST_SUITE_P(
    All, SweepOfOneKind,
    testing::Values(
        "scenario = 'paper-4-fading'\nmethods = ['aloha']\nprecision = 2e-3",
        "scenario = 'paper-4-fading'\nmethods = ['aloha']\nprecision = 6e-3\nset.objective.weights = [9, 1, "
        "1, 1, 1, 1, 1, 0]",
        "scenario = 'medium'\nmethods = ['aloha']\nprecision = 1e-3\nset.objective.maximize = 'worst-device'",
        "scenario = 'paper-4-fading'\nmethods = ['aloha']\nprecision = 5e-4\nset.objective.maximize = 'age'",
        "scenario = 'crdsa'\nmethods = ['slotted-aloha']\nsolve = { vary = 'activity.poisson', range = [1, "
        "50], packet_loss = 0.1 }"));

TEST_F(Sweeps, WarnOfWhatTheTrafficCannotGive) {
  const std::string log = (fs::path(GFRA_TESTS_DIR) / "../scenarios/logs/gateway.toml").string();
  RangeCounter listener;
  EXPECT_NE(figures_of(fmt::format("scenario = '{}'\nmethods = ['aloha']\nprecision = 1e-3", log), "short",
                       listener, 1),
            "");
  EXPECT_THAT(listener.warnings, testing::ContainsRegex("aloha.*held-out frames allow a precision of only"));
}

TEST(Checkpoints, ThoseOfEarlierReleasesAreRead) {
  const auto stored = [](const char* name) {
    constexpr std::size_t kChecksum = 16;
    return read_bytes(fs::path(GFRA_TESTS_DIR) / "data/checkpoints" / name).value_or("").substr(kChecksum);
  };
  const std::string plain = stored("1.2.0-plain");
  const std::string sums_and_look = plain.substr(0, 792) + plain.substr(840, 8);  // All that 1.1.0 kept.
  const Scenario scenario = scenario_with("paper-4-fading");
  const Scenario with_retries = scenario_with("paper-4-fading", {{"retransmission.attempts", "2"}});
  for (const auto& [bytes, its_scenario] :
       {std::pair{sums_and_look, &scenario}, {plain, &scenario}, {stored("1.2.0-runs"), &with_retries}}) {
    const UnitProgress saved = UnitProgress::of_bytes(bytes).value_or(UnitProgress());
    ASSERT_GT(saved.frames(), 0) << bytes.size();
    const Allocation allocation = result_of("aloha", *its_scenario).allocation;
    Evaluator evaluator(*its_scenario, allocation, {{1}, {200'000'000, {}}}, on_cpu());
    EXPECT_EQ(evaluator.start(saved).tally, evaluator.simulation()->tally({0, saved.frames()}))
        << bytes.size();
  }
}

}  // namespace
}  // namespace gfra::core
