// What methods make of few frames, and of frames that are seen with errors.

#include <numeric>

#include "host/methods/observer.hpp"
#include "host/methods/traffic_model.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

FrameList observed(const Scenario& scenario, u64 frames) {
  return Observer(MethodContext{scenario, {}, {}, on_cpu()}).frames({0, frames});
}

std::vector<double> rates_in(const FrameList& frames, u32 devices) {
  std::vector<double> rates(devices);
  for (const u32 device : frames.devices) rates[device] += 1.0 / frames.frames();
  return rates;
}

/// Of the frames in which a device sends, the share in which the next one does, within groups of six.
double share_with_neighbour(const FrameList& frames) {
  double together = 0;
  double sent = 0;
  for (u32 frame = 0; frame < frames.frames(); ++frame) {
    for (const u32 device : frames[frame]) {
      sent += device % 6 != 5 ? 1 : 0;
      together += device % 6 != 5 && std::ranges::count(frames[frame], device + 1) != 0 ? 1 : 0;
    }
  }
  return together / sent;
}

TEST(TrafficModel, IsNearerTheTrueRatesThanTheCountsAreAndGivesEveryDeviceOne) {
  const Scenario scenario = case_scenario("search-few-frames");
  const FrameList few = observed(scenario, 30);
  const std::vector<double> modelled = rates_in(TrafficModel(few, 700, {}, silent).frames(0, 20'000), 700);
  const auto error = [&](const std::vector<double>& rates) {
    return std::transform_reduce(rates.begin(), rates.end(), scenario.traffic->probabilities.begin(), 0.0,
                                 std::plus(), [](double a, double b) { return (a - b) * (a - b); });
  };
  EXPECT_LT(error(modelled), 0.8 * error(rates_in(few, 700)));
  EXPECT_EQ(std::ranges::min(rates_in(few, 700)), 0);
  EXPECT_GT(std::ranges::min(modelled), 0.001);
}

TEST(TrafficModel, KeepsRealCorrelationsAndDropsAccidents) {
  const Scenario alarms = scenario_with("alarms");
  const double truth = share_with_neighbour(observed(alarms, 20'000));
  EXPECT_NEAR(share_with_neighbour(TrafficModel(observed(alarms, 300), 120, {}, silent).frames(0, 20'000)),
              truth, 0.06);
  EXPECT_LT(TrafficModel(observed(scenario_with("medium"), 100), 200, {}, silent).kept_share(), 0.35);
}

TEST(Search, SaysSoIfABaselineWinsOnItsOwnLaterFrames) {
  // Devices 0 and 1 meet only at the end, and the others have made them share a slot by then.
  std::string frames;
  for (u32 frame = 0; frame < 200; ++frame)
    frames += frame >= 160 ? "[0, 1]," : frame % 2 == 0 ? "[0, 2]," : "[1, 2],";
  const Scenario scenario = scenario_from(
      "slots = 2\nreceiver.model = 'collision'\nactivity = {devices = 3, frames = [" + frames + "]}");
  Listener listener;
  run_method(find_method("search", ""),
             {scenario, with(&Training::train_frames, 199), {}, {on_cpu().backends, listener}});
  EXPECT_THAT(listener.warnings, testing::HasSubstr("may be too few"));
}

TEST(Detection, ResamplingRestoresEachDevicesRate) {
  const auto rates = [](const char* correction) {
    const Scenario scenario = scenario_with("paper-1", {{"detection.miss", "[0.5, 0, 0.3, 0.1, 0.2]"},
                                                        {"detection.false_alarm", "[0.1, 0.3, 0, 0, 0.2]"},
                                                        {"detection.correction", correction}});
    return rates_in(observed(scenario, 200'000), 5);
  };
  const std::vector truth{0.08, 0.12, 0.33, 0.35, 0.38};
  EXPECT_THAT(rates("none"),
              testing::Pointwise(testing::DoubleNear(0.005), {0.132, 0.384, 0.231, 0.315, 0.428}));
  EXPECT_THAT(rates("resample"), testing::Pointwise(testing::DoubleNear(0.012), truth));
}

TEST(Detection, ResamplingWinsBackWhatErrorsCostTheSearch) {
  const auto share = [](const char* detection) {
    const Scenario scenario = scenario_with("medium", {{"detection", detection}});
    return simulated(scenario, result_of("search", scenario, with(&Training::effort, 0.3)).allocation,
                     100'000)
        .figures.normalized_throughput.mean;
  };
  EXPECT_GT(share("{miss = 0.3, false_alarm = 0.1, correction = 'resample'}"),
            share("{miss = 0.3, false_alarm = 0.1}") + 0.015);
}

TEST(PapersMethods, TrainOnThePapersModelAndSaySo) {
  const Training brief = with(&Training::train_frames, 3000);
  const Scenario real =
      scenario_with("paper-4-hard", {{"power_error_db", "1"}, {"receiver.combiner", "mmse"}});
  Listener listener;
  const Runtime runtime{on_cpu().backends, listener};
  EXPECT_EQ(run_method(find_method("adagrad", ""), {real, brief, {}, runtime}).allocation,
            result_of("adagrad", scenario_with("paper-4-hard"), brief).allocation);
  EXPECT_THAT(listener.warnings, testing::HasSubstr("trains on the paper's model"));
  const MethodResult best =
      run_method(find_method("optimum", ""), {real, with(&Training::effort, 0.1), {}, runtime});
  EXPECT_FALSE(best.certificate.value_or(Certificate{0, true}).certified);
}

TEST(FewFrames, EveryMethodThatLearnsBearsHavingNone) {
  for (const char* segments : {"1", "2"}) {
    const Scenario scenario =
        scenario_with("paper-1", {{"repetition.max_copies", "2"}, {"repetition.segments", segments}});
    for (const Method& method : methods()) {
      if (!method.why_not_applicable(scenario).empty()) continue;
      const Allocation found = result_of(method.name, scenario, with(&Training::train_frames, 0)).allocation;
      EXPECT_GE(found.mean_copies(0), scenario.repetition.segments) << method.name;
      EXPECT_GT(exact_share(scenario, found), 0) << method.name;
    }
  }
}

}  // namespace
}  // namespace gfra::core
