// Codes, random powers and Poisson traffic, against the cases, closed forms and a published study.

#include "kernels/model/scalar.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

using testing::HasSubstr;

class LinkCase : public testing::TestWithParam<const char*> {};

TEST_P(LinkCase, GivesItsLoss) {
  const Scenario scenario = case_scenario(GetParam());
  const Allocation allocation = case_allocation(GetParam(), scenario);
  const Json answers = case_answers(GetParam());
  const double loss = answers["packet_loss"];
  const Estimate ours = simulated(scenario, allocation, 400'000).figures.packet_loss;
  EXPECT_NEAR(ours.mean, loss, 2 * half_width(ours) + 3 * answers.value("standard_error", 0.0));
  if (answers.contains("standard_error")) return;
  EXPECT_NEAR(enumerate(scenario, allocation).figures.packet_loss.mean, loss, 1e-9 * loss);
}

INSTANTIATE_TEST_SUITE_P(Cases, LinkCase,
                         testing::Values("link-copies-by-frame", "link-copies-by-slot", "link-curve",
                                         "link-curve-with-a-floor", "link-many-devices", "link-offsets",
                                         "link-short-code", "link-short-code-mmse"));

/// The study, its code's curve and the accepted ranges are those of the tests of the package
/// SlottedRandomAccess.jl. The last two figures of a row are from a plain simulator that shares no code with
/// gfra.
TEST(OutsideValues, TheSatelliteStudyOfSlottedRandomAccessJl) {
  struct Row {
    double top_db, packets, least, most, plain, error;
  };
  for (const Row& row :
       {Row{4.24, 90, 8e-5, 1, 1.4e-4, 0.1e-4}, Row{4.24, 120, 0.05, 0.1, 0.0754, 0.0008},
        Row{4.24, 150, 0.5, 1, 0.629, 0.004}, Row{7.24, 150, 0.01, 0.04, 0.0267, 0.0005},
        Row{7.24, 180, 0.4, 0.5, 0.434, 0.003}, Row{10.24, 180, 0.009, 0.011, 0.0111, 0.0003}}) {
    const Scenario scenario =
        scenario_with("satellite", {{"activity.poisson", std::to_string(row.packets)},
                                    {"max_power", std::to_string(std::pow(10, row.top_db / 10))},
                                    {"power_offsets_db.uniform", fmt::format("[{}, 0]", 0.24 - row.top_db)}});
    const Estimate loss =
        simulated(scenario, result_of("irsa", scenario).allocation, row.plain < 0.02 ? 50'000 : 10'000)
            .figures.packet_loss;
    EXPECT_TRUE(loss.high > row.least && loss.low < row.most)
        << loss.mean << " " << row.top_db << " " << row.packets;
    EXPECT_NEAR(loss.mean, row.plain, 2 * row.error + half_width(loss)) << row.top_db << " " << row.packets;
  }
}

TEST(Code, TheKernelsThresholdsFollowTheCurveFarDownItsTail) {
  const std::vector<CurveSample> samples{{-2, 0.9}, {0, 0.3}, {1, 0.02}, {3, 1e-6}, {6, 1e-15}};
  for (const Code& code : {Code(72, 32), Code(4, 8), Code(5000, 20'000), Code(samples)}) {
    const CodeView view = code.tables().view(InPlace());
    for (int step = 0; step < 500; ++step) {
      const double noise = 0.11 + step * 0.065;
      const double threshold = 1 / double{scalar::inverse_threshold_for(view, static_cast<float>(noise))};
      EXPECT_NEAR(-std::log(code.error_rate(threshold)), noise, 2e-4 * (1 + noise)) << code.bits();
    }
  }
  const Code floored(samples);
  EXPECT_LT(scalar::inverse_threshold_for(floored.tables().view(InPlace()), 34.6F), 1e-30);
  // The least that a draw can be, which is an error rate of 2^-62.
  EXPECT_NEAR(scalar::code_noise({{0, 0, 0, 0}}), 62 * std::log(2), 1e-5);
}

TEST(Code, AFloorHoldsUnderEveryReceiverHoweverStrongThePacket) {
  for (const char* receiver : {"combiner = 'mrc'", "combiner = 'mmse', cancellation = 'none'",
                               "combiner = 'mmse', residual = 1", "cancellation = 'iterative'"}) {
    const Scenario scenario =
        scenario_from(fmt::format("slots = 1\nantennas = 2\nnoise_power = 1e-9\nmax_power = "
                                  "1\nactivity.probabilities = [1]\nchannel.model = 'fading'\n"
                                  "code.error_curve = [[0, 0.9], [3, 0.02]]\nreceiver = {{{}}}",
                                  receiver));
    expect_consistent(simulated(scenario, Allocation::uniform(1, {1}), 200'000).figures.packet_loss, 0.02);
  }
}

TEST(Poisson, SlottedAlohaLosesWhatItIsKnownTo) {
  for (const double mean : {0.01, 3.0, 70.0, 5000.0}) {
    const Scenario scenario = scenario_from(fmt::format(
        "slots = {}\nreceiver.model = 'collision'\nactivity.poisson = {}", std::ceil(mean), mean));
    const Evaluation result = simulated(scenario, result_of("slotted-aloha", scenario).allocation,
                                        static_cast<u64>(2e6 / (mean + 1)));
    expect_consistent(result.figures.packet_loss, -std::expm1(-mean / std::ceil(mean)), 0.003);
    const double frames = static_cast<double>(result.tally.total().frames);
    EXPECT_NEAR(static_cast<double>(result.tally.total().active), mean * frames,
                5 * std::sqrt(mean * frames));
  }
}

TEST(Poisson, EqualSendersOnAwgnAreTakenInTurn) {
  // Two packets are both decoded and three are not, so a packet survives up to one other.
  const Scenario scenario = scenario_from(
      "slots = 4\nnoise_power = 0.1\nmax_power = 1\nsinr_threshold = 0.8\nactivity.poisson = "
      "6\nchannel.model = 'awgn'");
  expect_consistent(simulated(scenario, result_of("slotted-aloha", scenario).allocation, 200'000)
                        .figures.normalized_throughput,
                    2.5 * std::exp(-1.5));
  EXPECT_THAT(refusal([&] { result_of("search", scenario); }), HasSubstr("Poisson traffic has no devices"));
}

TEST(Offsets, CountInTheAveragePower) {
  const Scenario scenario = scenario_with("paper-4", {{"power_offsets_db", "{uniform = [-10, 0]}"}});
  EXPECT_NEAR(KnownQuantities(scenario, result_of("crdsa", scenario).allocation).average_power,
              2 * 6 * scenario.traffic->mean_active * 0.9 / std::log(10), 1e-9);
}

TEST(Offsets, SurviveBothKindsOfFile) {
  const TempFolder folder;
  const Scenario scenario = scenario_with("paper-4");
  for (const PowerOffsets& offsets :
       {PowerOffsets::uniform(-7.25, -1), PowerOffsets::discrete({{0, 0.3}, {-2.5, 0.7}})}) {
    Allocation allocation = result_of("crdsa", scenario).allocation;
    allocation.offsets = offsets;
    for (const char* name : {"a.json", "a.csv"}) {
      const fs::path path = folder.write(name, "");
      write_allocation(path, allocation, scenario, {});
      EXPECT_EQ(read_allocation(path, scenario, silent), allocation) << name;
    }
  }
}

TEST(NomaAloha, DecodesTwoSendersUnlessTheyPickOneLevel) {
  const Scenario scenario = scenario_from(
      "slots = 1\nnoise_power = 1\nmax_power = 1e4\nsinr_threshold = 2\npower_levels = 3\n"
      "activity.probabilities = [1, 1]\nchannel = {model = 'awgn', gains = [1, 0.1]}");
  EXPECT_NEAR(exact_share(scenario, result_of("noma-aloha", scenario).allocation), 2.0 / 3, 1e-12);
}

TEST(IrsaTuned, FindsThatRandomPowersPay) {
  const Scenario scenario = scenario_from(
      "slots = 20\nnoise_power = 0.01\nmax_power = 1\nsinr_threshold = 2\nactivity.poisson = "
      "24\nchannel.model = 'awgn'");
  const Allocation tuned = result_of("irsa-tuned", scenario, with(&Training::effort, 0.2)).allocation;
  EXPECT_GT(simulated(scenario, tuned, 20'000).figures.normalized_throughput.low, 2 * std::exp(-1.2));
}

TEST(Search, LearnsAMarginForTheCurve) {
  const Scenario sharp = scenario_with("paper-4-hard");
  const Scenario coded = scenario_with("paper-4-hard", {{"code", "{bits = 72, symbols = 32}"}});
  EXPECT_GT(exact_share(coded, result_of("search", coded, with(&Training::effort, 0.2)).allocation),
            exact_share(coded, result_of("search", sharp).allocation) + 0.05);
}

}  // namespace
}  // namespace gfra::core
