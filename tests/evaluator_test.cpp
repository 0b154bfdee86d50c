// What the evaluator and the estimators know of their own frames.

#include <numeric>

#include "host/sweep/messages.hpp"
#include "tests/retry_chain.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

Scenario gateway_log() {
  return read_scenario(read_toml(fs::path(GFRA_TESTS_DIR) / "../scenarios/logs/gateway.toml"));
}

TEST(RangeDealer, TakesRangesBackInAnyOrder) {
  Progress progress{.look = 30, .pause = 30};
  RangeDealer dealer(progress, {10, 10}, 1);
  const std::array ranges{dealer.deal(progress, 10), dealer.deal(progress, 10), dealer.deal(progress, 10)};
  EXPECT_FALSE(dealer.has_frames(progress));
  for (const std::size_t index : {2U, 1U, 0U}) {
    EXPECT_EQ(progress.frames(), 0);
    Tally tally{};
    tally.batches[0].frames = 10;
    dealer.take(ranges.at(index), tally, 1, progress);
  }
  EXPECT_TRUE(progress.is_paused());
}

TEST(Evaluator, GoesOnOnlyFromItsOwnKindOfFrames) {
  const Scenario scenario = scenario_with("paper-4-fading");
  const Allocation allocation = result_of("aloha", scenario).allocation;
  const Evaluator evaluator(scenario, allocation, {{1}, {1000, {}}}, on_cpu());
  Progress saved{simulated(scenario, allocation, 400).tally, 1000, 1000};
  EXPECT_EQ(evaluator.start(saved).frames(), 400);
  saved.frames_id = 0.5;
  EXPECT_EQ(evaluator.start(saved).frames(), 0);
}

TEST(Evaluator, ASecondSteadyStateIsUnknownAfterAnInterrupt) {
  const Scenario eager = scenario_from(retry_chain::eager_aloha(0.06));
  const Allocation allocation = result_of("slotted-aloha", eager).allocation;
  Evaluator evaluator(eager, allocation, {{1}, {500'000, {}}}, on_cpu());
  Progress progress = evaluator.start();
  evaluator.simulate(progress, [](double /*frames*/) {});
  EXPECT_EQ(evaluator.estimator().figures(progress.tally).unsettled, Unsettled::nothing);
  EXPECT_EQ(evaluator.result(progress, true).figures.unsettled, Unsettled::backlog);
}

TEST(Evaluator, ADevicesEvidenceIsNoMoreThanItsIndependentPackets) {
  const Scenario log = gateway_log();
  const Evaluation replayed =
      evaluate(log, result_of("aloha", log).allocation, {{1}, {100'000, {}}, true}, on_cpu());
  EXPECT_EQ(std::accumulate(replayed.device_packets.begin(), replayed.device_packets.end(), 0.0),
            static_cast<double>(log.traffic->listed.devices.size()));

  const Scenario busy = scenario_from(
      "slots = 2\nreceiver.model = 'collision'\nactivity.probabilities = [0.9, 0.9]\n"
      "retransmission = { attempts = 9, retry_probability = 0.2, on_arrival = 'keep' }");
  const Evaluation runs =
      evaluate(busy, Allocation::uniform(2, {1, 1}), {{1}, {100'000, {}}, true}, on_cpu());
  EXPECT_LT(runs.device_packets[0], 90'000 / 3);  // A packet waits for five frames at each collision.
}

TEST(Gain, OnALogAllowsForPacketsThatItDoesNotHold) {
  const Scenario log = gateway_log();
  const Evaluation same = simulated(log, result_of("aloha", log).allocation, 10'000);
  // The rule of three, or at 2.5%, of 3.7.
  EXPECT_NEAR(throughput_objective().gain(same, same).gain.high *
                  static_cast<double>(log.traffic->listed.devices.size()),
              3.69, 0.05);
}

TEST(Gain, IsNotPairedOverOtherNumbersOfFrames) {
  const Scenario scenario = scenario_with("paper-4-fading");
  const Allocation allocation = result_of("aloha", scenario).allocation;
  const Evaluation few = simulated(scenario, allocation, 5000);
  EXPECT_TRUE(throughput_objective().gain(few, few).pairing_saving);
  EXPECT_FALSE(throughput_objective().gain(few, simulated(scenario, allocation, 9000)).pairing_saving);
}

TEST(Gain, IsPositiveForALowerLossOrAgeAndKeepsItsDigits) {
  const Scenario scenario = scenario_with("paper-4-fading");
  Evaluation better = simulated(scenario, result_of("aloha", scenario).allocation, 10);
  Evaluation worse = simulated(scenario, result_of("aloha", scenario).allocation, 20);
  better.figures.sampling = Sampling::importance;
  better.figures.packet_loss = exactly(1e-20);
  worse.figures.packet_loss = exactly(3e-20);
  EXPECT_DOUBLE_EQ(throughput_objective().gain(better, worse).gain.mean, 2e-20);
  better.figures.age = Estimate{10, 9, 14};
  worse.figures.age = exactly(20);
  const Estimate fresher = age_objective().gain(better, worse).gain;
  EXPECT_THAT((std::array{fresher.low, fresher.mean, fresher.high}), testing::ElementsAre(6, 10, 11));
}

TEST(Checkpoints, AnAllocationComesBackWholeAndOnlyForItsValue) {
  const Scenario scenario = scenario_with("paper-4-fading");
  for (const char* method : {"initial", "noma-aloha", "crdsa"}) {
    const Allocation allocation = result_of(method, scenario).allocation;
    EXPECT_EQ(allocation_in(bytes_of(0.1, allocation), 0.1), allocation) << method;
    EXPECT_FALSE(allocation_in(bytes_of(0.1, allocation), 0.2));
  }
}

}  // namespace
}  // namespace gfra::core
