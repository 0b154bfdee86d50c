// Power errors and the receivers, against closed forms and against each other.

#include <gtest/gtest.h>
// This must come second.
#include <rapidcheck/gtest.h>

#include <numbers>

#include "host/runtime/self_check.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

/// Everybody sends in one slot, in every frame.
Scenario one_slot(u32 senders, u32 antennas, double threshold, const std::string& more) {
  return scenario_from(
      fmt::format("slots = 1\nantennas = {}\nsinr_threshold = {}\nnoise_power = 1\nmax_power = 1e4\n"
                  "activity = {{devices = {}, probabilities = 1}}\n{}",
                  antennas, threshold, senders, more));
}

Estimate share_at(const Scenario& scenario, double power, u64 frames) {
  return simulated(scenario, Allocation::uniform(1, std::vector(scenario.devices(), power)), frames)
      .figures.normalized_throughput;
}

/// Gao, Smith and Clark (1998): MMSE under Rayleigh fading, with no cancellation and equal mean SNRs.
double mmse_success(u32 antennas, u32 senders, double threshold, double snr) {
  double success = 0;
  for (u32 n = 0; n < antennas; ++n) {
    double few_interferers = 0;
    double term = std::pow(1 + threshold, 1.0 - senders);
    for (u32 i = 0; i < std::min(antennas - n, senders); ++i) {
      few_interferers += term;
      term *= threshold * (senders - 1 - i) / (i + 1);
    }
    success +=
        few_interferers * std::exp(n * std::log(threshold / snr) - threshold / snr - std::lgamma(n + 1));
  }
  return success;
}

TEST(Mmse, TheClosedFormGivesItsKnownValues) {
  EXPECT_NEAR(mmse_success(2, 3, 2, 10), 0.473044, 1e-6);
  EXPECT_NEAR(mmse_success(4, 5, 4, 10), 0.445705, 1e-6);
}

TEST(Mmse, MatchesTheClosedFormUpTo140DecibelsAndWithMoreSendersThanAntennas) {
  struct Case {
    u32 antennas;
    u32 senders;
    double threshold;
    double snr;
  };
  for (const auto [antennas, senders, threshold, snr] :
       {Case{2, 3, 2, 10}, Case{4, 5, 4, 10}, Case{1, 2, 1, 10}, Case{3, 7, 1, 1e13}, Case{2, 3, 30, 4e13},
        Case{4, 5, 100, 2e13}, Case{8, 40, 0.25, 1e9}, Case{64, 80, 3, 1e6}}) {
    SCOPED_TRACE(fmt::format("{} antennas, {} senders", antennas, senders));
    const Scenario scenario =
        one_slot(senders, antennas, threshold,
                 "channel.model = 'fading'\nreceiver = {combiner = 'mmse', cancellation = 'none'}");
    expect_consistent(share_at(scenario, snr, 500 + 4'000'000 / (senders * antennas * antennas)),
                      mmse_success(antennas, senders, threshold, snr));
  }
}

TEST(Mmse, SinglePrecisionDecodesAsDoubleDoesOverAWideRangeOfPowers) {
  u64 decoded = 0;
  for (u32 trial = 0; trial < 300; ++trial) {
    const u32 antennas = 2 + trial % 4;
    const u32 senders = antennas + trial % 3;
    const Scenario scenario = one_slot(
        senders, antennas, 3,
        fmt::format(
            "channel = {{model = 'fixed', seed = {}}}\nreceiver = {{combiner = 'mmse', cancellation = '{}'}}",
            trial, kCancellations[trial / 12 % 3]));
    std::vector<double> powers(senders);
    for (u32 device = 0; device < senders; ++device)
      powers[device] = std::pow(10, static_cast<double>(scramble(trial * 8 + device) % 1000) * 0.0139) /
                       scenario.gain(device);
    const Allocation allocation = Allocation::uniform(1, powers);
    const u64 count = simulated(scenario, allocation, 1).tally.total().decoded;
    EXPECT_EQ(count, std::lround(exact_share(scenario, allocation) * senders)) << trial;
    decoded += count;
  }
  EXPECT_GT(decoded, 600);
}

TEST(Mmse, RefusesWhatSinglePrecisionCannotResolve) {
  EXPECT_THAT(refusal([] {
                one_slot(2, 2, 1e4,
                         "channel.model = 'fading'\nreceiver = {combiner = 'mmse', cancellation = 'none'}");
              }),
              testing::HasSubstr("single precision"));
}

TEST(PowerError, IsLogNormalInDecibelsAndCostsNoPower) {
  const Scenario scenario =
      one_slot(1, 1, 2, "power_error_db = 3\nchannel = {model = 'fixed', coefficients = [[[1, 0]]]}");
  for (const double margin_db : {-3.0, 0.0, 1.5, 9.0}) {
    const double power = 2 * std::pow(10, margin_db / 10);
    const Figures figures = simulated(scenario, Allocation::uniform(1, {power}), 2'000'000).figures;
    expect_consistent(figures.packet_loss, std::erfc(margin_db / 3 / std::numbers::sqrt2) / 2);
    EXPECT_EQ(figures.average_power.mean, power);
  }
}

TEST(PowerSteps, EveryMethodKeepsToThem) {
  const Scenario scenario =
      scenario_with("paper-4-hard", {{"power_step_db", "1.5"}, {"repetition.copies", "2"}});
  for (const Method& method : methods()) {
    const std::vector<double> powers =
        result_of(method.name, scenario, with(&Training::effort, 0.05, with(&Training::train_frames, 2000)))
            .allocation.powers;
    for (u32 device = 0; device < powers.size(); ++device) {
      const double steps = 10 * std::log10(scenario.max_power / powers[device]) / 1.5;
      EXPECT_NEAR(steps, std::abs(std::round(steps)), 1e-6) << method.name;
      EXPECT_GE(powers[device], scenario.min_powers[device] * (1 - 1e-9)) << method.name;
    }
  }
}

/// On the same frames, so that the counts themselves must be in order. One packet may sit on its threshold.
RC_GTEST_PROP(Receivers, ABetterOneNeverDecodesFewer, ()) {
  using enum Combiner;
  using enum Cancellation;
  const auto pick = [](u32 least, u32 most) {
    return *rc::gen::resize(100, rc::gen::inRange(least, most + 1));
  };
  const u32 devices = pick(2, 90);
  SelfCheckCase network = make_self_check_case(devices, pick(2, 6), pick(1, 6), pick(2, 14),
                                               static_cast<ChannelModel>(pick(0, 2)));
  network.scenario.power_error_db = pick(0, 1);
  if (pick(0, 2) == 0)
    network.allocation = Allocation::with_law(network.scenario.slots, {{2, 1}}, network.allocation.powers);
  const auto decoded = [&](Receiver receiver) {
    network.scenario.receiver = receiver;
    return simulated(network.scenario, network.allocation, 300).tally.total().decoded;
  };
  const double residual = pick(1, 30) / 100.0;
  for (const Cancellation rule : {ordered, iterative, none})
    RC_ASSERT(decoded({mmse, rule}) + 1 >= decoded({mrc, rule}));
  for (const Combiner combiner : {mrc, mmse}) {
    RC_ASSERT(decoded({combiner, iterative}) + 1 >= decoded({combiner, ordered}));
    RC_ASSERT(decoded({combiner, iterative}) + 1 >= decoded({combiner, none}));
    for (const Cancellation rule : {ordered, iterative})
      RC_ASSERT(decoded({combiner, rule}) + 1 >= decoded({combiner, rule, residual}));
  }
}

TEST(Collision, ACrowdedSlotFollowsTheBinomialLaw) {
  const Scenario scenario = scenario_from(
      "slots = 2\nactivity = {devices = 400, probabilities = 0.5}\nreceiver = {model = 'collision', capacity "
      "= 100}");
  double success = 0;
  for (int others = 0; others < 100; ++others)
    success += std::exp(std::lgamma(400) - std::lgamma(others + 1) - std::lgamma(400 - others) +
                        others * std::log(0.25) + (399 - others) * std::log(0.75));
  const Allocation allocation = result_of("slotted-aloha", scenario).allocation;
  EXPECT_NEAR(exact_share(scenario, allocation), success, 1e-9);
  expect_consistent(simulated(scenario, allocation, 20'000).figures.normalized_throughput, success);
}

TEST(Loss, ARelativePrecisionIsMetAndASmallLossKeepsItsDigits) {
  const auto pair_at = [](double probability) {
    return scenario_from(fmt::format(
        "slots = 1\nactivity.probabilities = [{0}, {0}]\nreceiver.model = 'collision'", probability));
  };
  const Allocation allocation = Allocation::uniform(1, {1, 1});
  EXPECT_NEAR(enumerate(pair_at(1e-14), allocation).figures.packet_loss.mean, 1e-14, 1e-23);
  const Evaluation result = evaluate(pair_at(0.003), allocation, {{}, {{}, {}, 0.1}}, on_cpu());
  EXPECT_EQ(result.stopped_by, StoppedBy::precision);
  EXPECT_NEAR(half_width(result.figures.packet_loss) / result.figures.packet_loss.mean, 0.075, 0.026);
  expect_consistent(result.figures.packet_loss, 0.003);
}

TEST(Receivers, SenselessKeysAreRefusedWithTheReason) {
  const auto said = [](const std::vector<std::pair<std::string, std::string>>& keys) {
    return refusal([&] { scenario_with("paper-4", keys); });
  };
  EXPECT_THAT(said({{"receiver.capacity", "2"}}), testing::HasSubstr("only the collision receiver"));
  EXPECT_THAT(said({{"receiver.model", "collision"}, {"receiver.combiner", "mmse"}}),
              testing::HasSubstr("knows no signals"));
  EXPECT_THAT(said({{"receiver.residual", "-20"}}), testing::HasSubstr("not dB"));
  EXPECT_THAT(said({{"receiver.cancellation", "iterativ"}}), testing::HasSubstr("`iterative`"));
  const Scenario real = scenario_with("paper-4", {{"power_error_db", "1"}});
  EXPECT_THAT(refusal([&] { exact_share(real, Allocation::uniform(3, real.min_powers)); }),
              testing::HasSubstr("power_error_db"));
}

}  // namespace
}  // namespace gfra::core
