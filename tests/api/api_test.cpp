// The public API, through the shared library alone.

#include <gtest/gtest.h>
#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <fstream>

#include <gfra/gfra.hpp>

namespace {

TEST(Api, GivesEachDevicesSuccess) {
  // Two devices on one antenna at equal received power lose every collision.
  const gfra::Scenario scenario(
      {.sinr_threshold = 2, .probabilities = {0.5, 0.25, 0}, .coefficients = {{1}, {1}, {1}}});
  const gfra::Result result =
      gfra::evaluate(scenario, {.powers = {6, 6, 6}}, {.exact = true, .per_device = true});
  ASSERT_EQ(result.device_success.size(), 3);
  EXPECT_DOUBLE_EQ(result.device_success[0].value_or(gfra::Estimate()).mean, 0.75);
  EXPECT_DOUBLE_EQ(result.device_success[1].value_or(gfra::Estimate()).mean, 0.5);
  EXPECT_FALSE(result.device_success[2]);
}

TEST(Api, ComparesAsItEvaluates) {
  const gfra::Scenario scenario = gfra::Scenario::load("paper-4-fading");
  std::string warnings;
  const auto rows =
      gfra::compare(scenario, {"aloha", "greedy", "optimum"},
                    {.frames = 20'000, .on_warning = [&](const std::string& text) { warnings += text; }});
  ASSERT_EQ(rows.size(), 2);
  EXPECT_NE(warnings.find("optimum is left out"), std::string::npos);
  const gfra::Result alone = gfra::evaluate(scenario, gfra::optimize(scenario, "greedy"), {.frames = 20'000});
  EXPECT_EQ(rows[1].throughput.mean, alone.throughput.mean);
  EXPECT_DOUBLE_EQ(rows[1].gain.mean,
                   rows[1].normalized_throughput.mean - rows[0].normalized_throughput.mean);
}

TEST(Api, RepeatsPackets) {
  const gfra::Scenario scenario = gfra::Scenario::from_toml(
      "slots = 3\nactivity.probabilities = [1, 1]\nreceiver.model = 'collision'\nrepetition.max_copies = 2");
  // Two packets are lost only if they pick the same two of the three slots.
  const gfra::Allocation crdsa = gfra::optimize(scenario, "crdsa");
  EXPECT_EQ(crdsa.copies, (std::map<unsigned, double>{{2, 1}}));
  EXPECT_NEAR(gfra::evaluate(scenario, crdsa, {.exact = true}).packet_loss.mean, 1.0 / 3, 1e-12);
  EXPECT_EQ(gfra::evaluate(scenario, {.patterns = {{0, 1}, {1}}}, {.exact = true}).packet_loss.mean, 0);
}

TEST(Api, ProgressCanCancel) {
  const gfra::Scenario scenario = gfra::Scenario::load("medium");
  int calls = 0;
  const gfra::Options options{.frames = 1'000'000'000'000,
                              .on_progress = [&](std::string_view, double) { return ++calls % 3 != 0; }};
  EXPECT_THROW(gfra::evaluate(scenario, gfra::optimize(scenario, "aloha"), options), gfra::Cancelled);
  EXPECT_THROW(gfra::optimize(scenario, "search", options), gfra::Cancelled);
  EXPECT_THROW(gfra::compare(scenario, {}, options), gfra::Cancelled);
  EXPECT_EQ(calls, 9);
}

TEST(Api, Sweeps) {
  const std::filesystem::path folder = testing::TempDir() + "gfra-sweep-" + std::to_string(getpid());
  std::filesystem::create_directories(folder);
  std::ofstream(folder / "s.toml")
      << "scenario = 'irsa'\nmethods = ['slotted-aloha']\ngrid.slots = [100, 400]";
  const std::vector<gfra::SweepRow> rows =
      gfra::sweep(folder / "s.toml", folder / "out", {.frames = 20'000, .threads = 1});
  ASSERT_EQ(rows.size(), 2);
  EXPECT_EQ(rows[1].settings.at("slots"), "400");
  EXPECT_EQ(rows[1].method, "slotted-aloha");
  EXPECT_NEAR(rows[1].estimates.at("packet_loss").mean, 1 - std::pow(1 - 1.0 / 400, 139), 2e-3);
  EXPECT_TRUE(std::filesystem::exists(folder / "out/results.csv"));
  EXPECT_THROW(gfra::sweep(folder / "s.toml", folder / "out", {.frames = 5}), gfra::InputError);
  EXPECT_THROW(gfra::sweep(folder / "s.toml", folder / "other", {.exact = true}), gfra::InputError);
  std::filesystem::remove_all(folder);
}

TEST(Api, RandomPowersRareLossesAndCapacity) {
  const gfra::Scenario satellite = gfra::Scenario::load("satellite");
  const gfra::Allocation spread = gfra::optimize(satellite, "irsa");
  EXPECT_EQ(spread.uniform_power_offsets_db, std::pair(-10.0, 0.0));
  EXPECT_LT(gfra::evaluate(satellite, spread, {.frames = 500}).packet_loss.high, 0.1);

  const gfra::Scenario pairs = gfra::Scenario::from_toml(
      "slots = 1000\nactivity.poisson = 1\nreceiver = {model = 'collision', capacity = 2}");
  const gfra::Result rare = gfra::evaluate(pairs, {}, {.sampling = "importance"});
  EXPECT_EQ(rare.sampling, "importance");
  EXPECT_NEAR(rare.packet_loss.mean, 5e-7, 2e-8);
  EXPECT_NEAR(
      gfra::solve(pairs, "slotted-aloha", {"activity.poisson", 0.01, 10, 2e-8}, {.sampling = "importance"})
          .mean,
      0.2, 0.004);
}

TEST(Api, GivesDelayAndAgeWithRetransmissions) {
  // Each of two devices delivers in a frame with a chance of 0.2 * 0.8.
  const gfra::Scenario pair = gfra::Scenario::from_toml(
      "slots = 1\nreceiver.model = 'collision'\nactivity = { devices = 2, probabilities = 0.2 "
      "}\nretransmission.attempts = 1");
  const gfra::Result result = gfra::evaluate(pair, {});
  EXPECT_NEAR(result.age.value_or(gfra::Estimate()).mean, 6.25, 0.05);
  EXPECT_NEAR(result.delay_distribution.at(0).mean, 0.8, 0.005);
  EXPECT_FALSE(result.bistable);
  EXPECT_EQ(gfra::compare(pair, {"slotted-aloha"}).at(0).delay.value_or(gfra::Estimate()).mean, 1);
  const gfra::Target target{.vary = "activity.probabilities", .low = 0.02, .high = 0.5, .age = 6.25};
  EXPECT_NEAR(gfra::solve(pair, "slotted-aloha", target).mean, 0.2, 0.004);
}

}  // namespace
