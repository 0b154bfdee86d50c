// Rare losses, capacity and objectives. tests/slow has the coverage of their intervals.

#include "host/jobs/solve.hpp"
#include "kernels/cpu/parallel.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

using testing::HasSubstr;

class RareCase : public testing::TestWithParam<const char*> {};

TEST_P(RareCase, ComesOutToATenth) {
  const Scenario scenario = case_scenario(GetParam());
  const Evaluation result = steered(scenario, case_allocation(GetParam(), scenario), {{}, {}, 0.1});
  const Estimate loss = result.figures.packet_loss;
  const double truth = case_answers(GetParam())["packet_loss"];
  EXPECT_EQ(result.figures.sampling, Sampling::importance);
  EXPECT_LE(half_width(loss), 0.1 * loss.mean);
  EXPECT_NEAR(loss.mean, truth, 1.5 * half_width(loss) + 0.01 * truth);
  EXPECT_GT(result.figures.equivalent_frames * scenario.traffic->mean_active * truth, 380);
}

INSTANTIATE_TEST_SUITE_P(Cases, RareCase,
                         testing::Values("rare-crowd", "rare-deep-fade", "rare-floor-3", "rare-floor-4",
                                         "rare-mmse", "rare-mrc"));

// In each of these, an easy cause of loss hides another.
INSTANTIATE_TEST_SUITE_P(Hidden, RareCase,
                         testing::Values("missed-code-in-a-crowd", "missed-floor-in-a-crowd",
                                         "missed-interferer-too-loud", "missed-middle-degree",
                                         "missed-offset", "missed-offset-of-each-copy", "missed-poisson-code",
                                         "missed-poisson-floor", "missed-rician", "missed-segments",
                                         "missed-strong-interferer", "missed-usual-degree"));

/// In each, the cause that is plain to see is the smaller.
TEST(Importance, FindsASecondCauseThatDominates) {
  // A code's floor of 1e-9 hides behind a curve on which fades of eight antennas look like the only trouble.
  const Scenario floored = scenario_from(
      "slots = 1\nantennas = 8\nnoise_power = 0.02\nmax_power = 1\nactivity.probabilities = [1]\n"
      "channel.model = 'fading'\ncode.error_curve = [[0, 0.9], [0.01, 1e-9]]");
  expect_consistent(steered(floored, Allocation::uniform(1, {1})).figures.packet_loss, 1e-9);

  // One weak device in a thousand sends a ten-millionth of the packets, and causes nearly all the loss.
  Document document = parse_toml(
      "slots = 1000\nantennas = 4\nnoise_power = 0.001\nmax_power = 1\nsinr_threshold = 1\nchannel.model = "
      "'fading'",
      "test", {});
  std::vector<double> chances(1000, 0.001);
  std::vector<double> powers(1000, 1);
  std::vector<u32> slots(1000);
  std::iota(slots.begin(), slots.end(), 0);
  chances[500] = 1e-7;
  powers[500] = 0.002;
  document.set("activity.probabilities", chances, {});
  const auto outage = [](double x) {
    return std::exp(-x) * std::pow(x, 4) / 24 * (1 + x / 5 + x * x / 30 + x * x * x / 210);
  };
  expect_consistent(
      steered(read_scenario(document), Allocation::one_slot(1000, slots, powers)).figures.packet_loss,
      (0.999 * outage(0.001) + 1e-7 * outage(0.5)) / 0.9990001);
}

/// Two busy devices meet only in a slot that each chooses once in a million times. Two quiet ones, which
/// always share theirs, are easier to see.
TEST(Importance, FindsASlotThatIsSeldomChosen) {
  const Scenario scenario = scenario_from(
      "slots = 4\nreceiver.model = 'collision'\nactivity.probabilities = [0.5, 0.5, 2e-7, 2e-7]");
  const Allocation allocation = Allocation::from_rows(
      4, std::vector<double>{1e-6, 1 - 1e-6, 0, 0, 1e-6, 0, 1 - 1e-6, 0, 0, 0, 0, 1, 0, 0, 0, 1},
      std::vector(4, 1.0));
  expect_consistent(steered(scenario, allocation).figures.packet_loss, 2 * (0.25e-12 + 4e-14));
}

/// A weak device fails only under what is left of both of the two that arrive from its own direction. They
/// look like the other 500 in all else. A rare device in the second slot always fails.
TEST(Importance, FindsTheFewDevicesThatArriveFromOneDirection) {
  Document document = parse_toml(
      "slots = 2\nantennas = 2\nsinr_threshold = 0.01\nnoise_power = 1\nmax_power = 1e4\nmin_power = 1e-4\n"
      "receiver.residual = 1e-3\nchannel.model = 'fixed'",
      "test", {});
  Json channels = Json::array();
  for (u32 device = 0; device < 504; ++device)
    channels.push_back(Json::parse(device % 250 == 1 ? "[[1, 0], [0, 0]]" : "[[0, 0], [1, 0]]"));
  std::vector<double> chances(504, 1e-3);
  std::vector<double> powers(504, 1e4);
  std::vector<u32> slots(504);
  powers[501] = 0.16;
  std::tie(chances[503], powers[503], slots[503]) = std::tuple(3e-10, 1e-4, 1U);
  document.set("activity.probabilities", chances, {});
  document.set("channel.coefficients", channels, {});
  expect_consistent(
      steered(read_scenario(document), Allocation::one_slot(2, slots, powers)).figures.packet_loss,
      1.3e-9 / 0.503);
}

/// Four of 200 devices have the six pairs of their numbers as slots, three each. The rest share those slots,
/// and others, but each has one more to itself. So only those four, all at once, lose anything.
TEST(Importance, FindsTheOneStoppingSetAmongManyPatterns) {
  const Scenario scenario = scenario_from(
      "slots = 206\nreceiver.model = 'collision'\nactivity = {devices = 200, probabilities = 0.002}");
  const std::array<std::vector<u32>, 4> blocked{{{0, 1, 2}, {0, 3, 4}, {1, 3, 5}, {2, 4, 5}}};
  FrameList patterns;
  for (u32 device = 0; device < 200; ++device)
    patterns.append(device % 50 == 0 ? blocked.at(device / 50)
                                     : std::vector{device % 3, 3 + device % 2, 6 + device});
  const Evaluation result =
      steered(scenario, Allocation::with_patterns(206, patterns, std::vector(200, 1.0)));
  EXPECT_EQ(result.figures.sampling, Sampling::importance);
  expect_consistent(result.figures.packet_loss, 4 * std::pow(0.002, 4) / 0.4);
}

/// Two devices send in the same slots, which fade independently. Either one fades in all of them, or, far
/// more often, the two line up in all of them. One slot gives both chances, and the rest is their powers.
TEST(Importance, FindsChannelsThatLineUpInEverySlot) {
  const Scenario scenario = scenario_from(
      "slots = 6\nantennas = 4\nmax_power = 1\nnoise_power = 0.002\nsinr_threshold = 4\nreceiver.combiner = "
      "'mmse'\n"
      "channel = {model = 'fading', coherence = 'slot'}\nactivity.probabilities = [1, 1]");
  const auto loss = [&](const std::vector<u32>& first, const std::vector<u32>& second) {
    FrameList patterns;
    patterns.append(first);
    patterns.append(second);
    return steered(scenario, Allocation::with_patterns(6, patterns, {1, 1}), {{}, {}, 0.1})
        .figures.packet_loss.mean;
  };
  const double line_up = loss({0}, {0}) - loss({0}, {1});
  for (const std::vector<u32>& slots : {std::vector{0U, 1U}, std::vector{0U, 1U, 2U}})
    EXPECT_NEAR(std::pow(loss(slots, slots), 1.0 / static_cast<double>(slots.size())), line_up,
                0.05 * line_up);
}

/// Each has a slot of its own on one antenna, and fades with the chance 1 - e^(-1 / SNR). The second loses
/// the most, and the third has the weight, though neither counts for anything in the network's loss.
TEST(Importance, GivesEachDeviceItsLossAndItsWeight) {
  const std::string toml =
      "slots = 4\nantennas = 1\nnoise_power = 1\nmax_power = 1e9\nsinr_threshold = 1\nchannel.model = "
      "'fading'\n"
      "activity.probabilities = [0.5, 1e-7, 1e-6, 0]\n";
  const Allocation allocation = Allocation::one_slot(4, {0, 1, 2, 3}, {1e9, 1e7, 5e7, 1});
  const std::array losses{1e-9, 1e-7, 2e-8};
  const Scenario scenario = scenario_from(toml);
  const Evaluation each = evaluate(scenario, allocation,
                                   Scoring::of_result(scenario, 1, {}, Sampling::importance, true), on_cpu());
  EXPECT_EQ(each.figures.sampling, Sampling::importance);
  for (u32 device = 0; device < 3; ++device)
    expect_consistent(one_minus(there(each.device_success[device])), losses.at(device));
  EXPECT_FALSE(each.device_success[3]);
  expect_consistent(one_minus(there(each.figures.worst_device)), 1e-7);

  const Evaluation weighted = steered(scenario_from(toml + "objective.weights = [1, 1, 5e5, 1]"), allocation);
  expect_consistent(one_minus(there(weighted.figures.weighted_throughput)), (1e-9 + 2e-8) / 2);
  expect_consistent(weighted.figures.packet_loss, 1e-9);
}

TEST(Importance, SaysIfOneFrameDecides) {
  const Scenario scenario = case_scenario("missed-offset");
  for (const u64 frames : {8, 8000}) {
    Listener listener;
    steered(scenario, case_allocation("missed-offset", scenario), {frames, {}}, 1,
            {on_cpu().backends, listener});
    EXPECT_EQ(listener.warnings.find("one steered frame gives") != std::string::npos, frames == 8)
        << listener.warnings;
  }
}

TEST(Importance, GivesTheSameSumsOnAnyThreadsAndInAnyPieces) {
  const Scenario scenario = case_scenario("rare-deep-fade");
  const Allocation allocation = case_allocation("rare-deep-fade", scenario);
  const Tally whole = steered(scenario, allocation, {5000, {}}).tally;
  with_threads(1, [&] {
    Evaluator evaluator(scenario, allocation, Scoring::of_result(scenario, 1, {}, Sampling::importance),
                        on_cpu());
    Tally pieces = evaluator.simulation()->tally({1237, 3763});
    EXPECT_EQ(pieces += evaluator.simulation()->tally({0, 1237}), whole);
  });
  EXPECT_GT(whole.scores.at(kLossScore).sum.value(), 0);
}

/// A checkpoint of 1.2.0 names its frames by the unit of their scores.
TEST(Importance, TakesUpOnlyItsOwnTallies) {
  const Scenario scenario = case_scenario("missed-offset");
  const Allocation allocation = case_allocation("missed-offset", scenario);
  Evaluator evaluator(scenario, allocation, Scoring::of_result(scenario, 1, {5000, {}}, Sampling::importance),
                      on_cpu());
  Progress saved = evaluator.start();
  saved.tally = evaluator.simulation()->tally({0, 1000});
  EXPECT_EQ(evaluator.start(saved).frames(), 1000);
  saved.frames_id = evaluator.simulation()->plan().proposal().score_unit;
  EXPECT_EQ(evaluator.start(saved).frames(), 0);
}

TEST(Importance, SaysWhyItFallsBack) {
  for (const auto& [scenario, method, why] :
       {std::tuple{scenario_with("alarms"), "aloha", "independently"},
        {scenario_with("paper-4-fading"), "aloha", "plain frames are quicker"},
        {scenario_with("crdsa", {{"repetition.rounds", "3"}}), "irsa", "repetition.rounds = 3"},
        {scenario_with("irsa", {{"repetition.copies", "6"}, {"activity.devices", "92"}}), "irsa",
         "collapse"}}) {
    Listener listener;
    const Allocation allocation = result_of(method, scenario).allocation;
    const Evaluation result = steered(scenario, allocation, {2000, {}}, 1, {on_cpu().backends, listener});
    EXPECT_THAT(listener.warnings, HasSubstr(why));
    EXPECT_EQ(result.figures.sampling, Sampling::plain);
    EXPECT_EQ(result.tally, simulated(scenario, allocation, 2000).tally);
  }
}

SolveResult solved(const std::string& toml, const Target& target, Sampling sampling = Sampling::plain) {
  return run_job(parse_toml(toml, "test", {}),
                 {target, allocating_by(find_method("slotted-aloha", ""), target), {.sampling = sampling}},
                 on_cpu());
}

/// N devices lose 1 - (1 - p / K)^(N - 1).
TEST(Solve, FindsTheClosedFormsOfSlottedAloha) {
  const std::string toml =
      "slots = 100\nreceiver.model = 'collision'\nactivity = {devices = 50, probabilities = 0.1}";
  const Estimate chance = solved(toml, {"activity.probabilities", 1e-4, 1, 0.01}).value;
  EXPECT_THAT(100 * (1 - std::pow(0.99, 1.0 / 49)),
              testing::AllOf(testing::Ge(chance.low), testing::Le(chance.high)));
  EXPECT_LE(half_width(chance), 0.0201 * chance.mean);
  const Estimate devices = solved(toml, {"activity.devices", 1, 1000, 0.1}).value;
  EXPECT_THAT((std::array{devices.low, devices.mean, devices.high}),
              testing::Each(1 + std::floor(std::log(0.9) / std::log(0.999))));
  const Estimate slots = solved(toml, {"slots", 1, 8000, 0.01}).value;
  EXPECT_THAT((std::array{slots.low, slots.mean, slots.high}),
              testing::Each(std::ceil(0.1 / (1 - std::pow(0.99, 1.0 / 49)))));
  EXPECT_THAT(refusal([&] { solved(toml, {"slots", 1, 2, 0.01}); }), HasSubstr("0.994 at 1 and 0.919 at 2"));
}

/// A lone packet on one antenna fades with the chance 1 - e^(-threshold / SNR).
TEST(Solve, FindsThePowerForARareLossByImportanceSampling) {
  const SolveResult result = solved(
      "slots = 1\nantennas = 1\nnoise_power = 1\nmax_power = 1\nsinr_threshold = 1\nactivity.probabilities = "
      "[1]\nchannel.model = 'fading'",
      {"max_power", 1e6, 1e9, 1e-8}, Sampling::importance);
  EXPECT_THAT(1e8, testing::AllOf(testing::Ge(result.value.low), testing::Le(result.value.high)));
  EXPECT_LE(half_width(result.value), 0.0201 * result.value.mean);
}

Evaluation with_objective(const Scenario& scenario, const Allocation& allocation, u64 frames, u64 seed) {
  return evaluate(scenario, allocation, Scoring::of_result(scenario, seed, {frames, {}}, Sampling::plain),
                  on_cpu());
}

TEST(Coverage, TheWorstOfManyEqualDevices) {
  const Scenario scenario = scenario_from(
      "slots = 20\nreceiver.model = 'collision'\nactivity = {devices = 100, probabilities = "
      "0.1}\nobjective.maximize = 'worst-device'");
  const double truth = std::pow(0.995, 99);
  int covered = 0;
  for (u64 seed = 0; seed < 400; ++seed) {
    const Estimate worst =
        there(with_objective(scenario, Allocation::uniform(20, scenario.min_powers), 3000, seed)
                  .figures.worst_device);
    ASSERT_LT(worst.high - worst.low, 0.25);
    covered += worst.low <= truth && truth <= worst.high ? 1 : 0;
  }
  EXPECT_GE(covered, 380);
}

TEST(Coverage, WeightedThroughputAndItsGain) {
  const Scenario scenario =
      scenario_with("paper-4-hard", {{"objective.weights", "[10, 1, 1, 0, 1, 1, 5, 1]"}});
  const std::array allocations{result_of("aloha", scenario).allocation,
                               result_of("aloha-inversion", scenario).allocation};
  std::array<double, 2> truths{};
  for (std::size_t i = 0; i < 2; ++i) {
    const Evaluation exact = enumerate(scenario, allocations.at(i), true);
    double sent = 0;
    for (u32 device = 0; device < 8; ++device) {
      sent += scenario.objective.weights[device] * scenario.traffic->probabilities[device];
      truths.at(i) += scenario.objective.weights[device] * scenario.traffic->probabilities[device] *
                      exact.device_shares[device];
    }
    EXPECT_NEAR(there(exact.figures.weighted_throughput).mean, truths.at(i) /= sent, 1e-12);
  }
  int covered = 0;
  int gains_covered = 0;
  for (u64 seed = 0; seed < 400; ++seed) {
    const Evaluation own = with_objective(scenario, allocations[0], 4000, seed);
    const Estimate share = there(own.figures.weighted_throughput);
    const Estimate gain =
        objective_of(scenario).gain(own, with_objective(scenario, allocations[1], 4000, seed)).gain;
    ASSERT_LT(std::max(half_width(share), half_width(gain)), 0.05);
    covered += share.low <= truths[0] && truths[0] <= share.high ? 1 : 0;
    gains_covered += gain.low <= truths[0] - truths[1] && truths[0] - truths[1] <= gain.high ? 1 : 0;
  }
  EXPECT_GE(covered, 372);
  EXPECT_GE(gains_covered, 372);
}

TEST(Objective, LeavesOutDevicesThatNothingCanHelp) {
  // On one antenna, a lone packet fails half the time at a mean SNR of the threshold over ln 2, which
  // is 1.44.
  const Scenario scenario = scenario_from(
      "slots = 4\nantennas = 1\nnoise_power = 1\nmax_power = 1\nsinr_threshold = 1\nobjective.maximize = "
      "'worst-device'\n"
      "activity.probabilities = [1, 1, 1, 0]\nchannel = {model = 'fading', gains = [10, 1.46, 1.42, 0.1]}");
  const Evaluation result =
      with_objective(scenario, Allocation::one_slot(4, {0, 1, 2, 3}, {1, 1, 1, 1}), 1'000'000, 1);
  EXPECT_EQ(result.out_of_range, std::vector<u32>{2});
  expect_consistent(there(result.figures.worst_device), std::exp(-1 / 1.46));
}

TEST(Objective, TheSearchGivesAHeavyDeviceASlotOfItsOwn) {
  for (const char* more : {"receiver.model = 'collision'",
                           "noise_power = 1\nmax_power = 2\nsinr_threshold = 1.5\nchannel.model = 'awgn'",
                           "receiver.model = 'collision'\nrepetition.max_copies = 2"}) {
    const Scenario scenario = scenario_from(fmt::format(
        "slots = 2\nactivity.probabilities = [0.9, 0.8, 0.1, 0.7]\nobjective.weights = [1, 1, 100, 1]\n{}",
        more));
    const Allocation found = result_of("search", scenario, with(&Training::effort, 0.1)).allocation;
    EXPECT_GT(enumerate(scenario, found, true).device_shares[2], 0.999) << more;
  }
}

TEST(Objective, TheSearchForTheWorstDeviceResumes) {
  const std::string toml =
      "slots = 4\nreceiver.model = 'collision'\nactivity = {devices = 12, range = [0.05, "
      "0.5]}\nobjective.maximize = 'worst-device'\n";
  expect_resumes(scenario_from(toml), "search", with(&Training::effort, 0.01), 40);
}

}  // namespace
}  // namespace gfra::core
