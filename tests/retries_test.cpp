// Retransmissions, against exact chains and closed forms.

#include <array>
#include <numeric>

#include "host/methods/frame_pool.hpp"
#include "host/runtime/self_check.hpp"
#include "host/sweep/messages.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/parallel.hpp"
#include "tests/retry_chain.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

using testing::HasSubstr;

Allocation random_slots(const Scenario& scenario) { return result_of("slotted-aloha", scenario).allocation; }

Evaluation listened_to(const Scenario& scenario, const Allocation& allocation, const Budget& budget,
                       Listener& listener) {
  return evaluate(scenario, allocation, {{1}, budget}, {on_cpu().backends, listener});
}

class RetriesCase : public testing::TestWithParam<const char*> {};

TEST_P(RetriesCase, IsMatched) {
  const Scenario scenario = case_scenario(GetParam());
  const Figures figures = simulated(scenario, case_allocation(GetParam(), scenario), 400'000).figures;
  const Json answers = case_answers(GetParam());
  for (const auto& [key, estimate] : {std::pair{"packet_loss", figures.packet_loss},
                                      {"delay", there(figures.delay)},
                                      {"sends_per_packet", there(figures.sends_per_packet)},
                                      {"age", there(figures.age)}}) {
    const double error = std::hypot(answers[key]["standard_error"].get<double>(), half_width(estimate) / 2);
    EXPECT_NEAR(estimate.mean, answers[key]["mean"].get<double>(), 4 * error) << key;
    EXPECT_LT(half_width(estimate), 0.04 * estimate.mean) << key;
  }
  EXPECT_FALSE(figures.congested);
  EXPECT_EQ(figures.unsettled, Unsettled::nothing);
}

INSTANTIATE_TEST_SUITE_P(All, RetriesCase,
                         testing::Values("retries-copies", "retries-deadline", "retries-keep", "retries-mmse",
                                         "retries-own-slots", "retries-replace"));

TEST(Retries, FollowTheExactChain) {
  EXPECT_NEAR(retry_chain::solved(retry_chain::networks()[1]).packet_loss,
              case_answers("retries-own-slots")["packet_loss"]["mean"].get<double>(), 1e-9);
  const retry_chain::Network network = retry_chain::networks()[2];
  const retry_chain::Truth truth = retry_chain::solved(network);
  const Scenario scenario = scenario_from(network.toml());
  const Evaluation evaluation =
      evaluate(scenario, random_slots(scenario), {{1}, {3'000'001, {}}, true}, on_cpu());
  const Figures& figures = evaluation.figures;
  EXPECT_EQ(evaluation.tally.total().frames, 3'000'001);
  expect_consistent(figures.packet_loss, truth.packet_loss);
  expect_consistent(there(figures.delay), truth.delay);
  expect_consistent(there(figures.age), truth.age);
  ASSERT_EQ(figures.delay_distribution.size(), 4);
  expect_consistent(figures.delay_distribution.front(), truth.delivered_at_once);
  EXPECT_NEAR(figures.delay_distribution.back().mean, figures.normalized_throughput.mean, 1e-12);
  for (u32 device = 0; device < 3; ++device)
    expect_consistent(there(evaluation.device_success[device]), truth.device_success[device]);
}

TEST(Retries, EagerAlohaHasTwoSteadyStates) {
  Listener listener;
  const Scenario calm = scenario_from(retry_chain::eager_aloha(0.01));
  const Figures one = listened_to(calm, random_slots(calm), {4'000'000, {}}, listener).figures;
  expect_consistent(one.packet_loss, 0.027604);
  EXPECT_FALSE(one.congested);
  EXPECT_EQ(listener.warnings, "");

  const Scenario eager = scenario_from(retry_chain::eager_aloha(0.06));
  const Figures two = listened_to(eager, random_slots(eager), {2'000'000, {}}, listener).figures;
  expect_consistent(two.packet_loss, 0.00518);
  ASSERT_TRUE(two.congested);
  EXPECT_NEAR(two.congested->packet_loss.mean, 0.9997, 2e-4);
  // By Little's law a packet then waits for millions of frames, which no run has seen.
  EXPECT_GT(there(two.congested->delay).high, 200 / (0.2 * 0.00035));
  EXPECT_THAT(listener.warnings, HasSubstr("two steady states"));
}

TEST(Retries, WithOneAttemptTheAgeIsOneOverTheRateOfDeliveries) {
  const std::vector<double> activity{0.5, 0.2, 0.0002, 0};
  const Scenario scenario = scenario_from(
      "slots = 1\nreceiver.model = 'collision'\nactivity.probabilities = [0.5, 0.2, 0.0002, "
      "0]\nobjective.maximize = 'age'");
  const double idle = 0.5 * 0.8 * 0.9998;
  double age = 0;
  for (const double chance : std::span(activity).first(3)) age += (1 - chance) / (chance * idle) / 3;
  Listener listener;
  const Evaluation evaluation = listened_to(scenario, random_slots(scenario), {20'000'000, {}}, listener);
  expect_consistent(there(evaluation.figures.age), age, 0.12 * age);
  EXPECT_NEAR(std::accumulate(evaluation.device_ages.begin(), evaluation.device_ages.end(), 0.0) / 3,
              there(evaluation.figures.age).mean, 1e-9 * age);
  EXPECT_EQ(listener.warnings, "");

  const Figures hasty = listened_to(scenario, random_slots(scenario), {20'000, {}}, listener).figures;
  EXPECT_THAT(listener.warnings, HasSubstr("20000 frames are too few for the age"));
  EXPECT_GT(there(hasty.age).high, age);
}

TEST(Retries, AStarvedDeviceHasNoBoundOnItsAge) {
  const Scenario scenario = scenario_with("paper-4", {{"retransmission.attempts", "2"}});
  Allocation allocation = random_slots(scenario);
  allocation.powers[2] = 1e-6;
  Listener listener;
  EXPECT_TRUE(std::isinf(there(listened_to(scenario, allocation, {100'000, {}}, listener).figures.age).high));
  EXPECT_THAT(listener.warnings, HasSubstr("has no upper bound"));
}

/// Two devices collide in the first of five listed frames and again in the second, and one sends alone in the
/// third.
TEST(Retries, ListedFramesKeepTheirOrder) {
  const Scenario scenario = scenario_from(
      "slots = 1\nreceiver.model = 'collision'\nactivity = { devices = 2, frames = [[0, 1], [], [0], [], []] "
      "}\n"
      "retransmission.attempts = 2");
  const Figures figures = simulated(scenario, random_slots(scenario), 100'000).figures;
  EXPECT_NEAR(figures.packet_loss.mean, 2.0 / 3, 1e-3);
  EXPECT_NEAR(there(figures.sends_per_packet).mean, 5.0 / 3, 1e-3);
  EXPECT_EQ(there(figures.delay).mean, 1);
}

TEST(Retries, PoissonSendersAreTheLimitOfManyDevices) {
  const std::string rest =
      "slots = 8\nreceiver.model = 'collision'\nretransmission = { attempts = 3, retry_probability = 0.5 }\n";
  const Scenario poisson = scenario_from(rest + "activity.poisson = 2");
  const Scenario many = scenario_from(rest + "activity = { devices = 20000, probabilities = 1e-4 }");
  const Figures limit = simulated(poisson, random_slots(poisson), 500'000).figures;
  const Figures finite = simulated(many, random_slots(many), 500'000).figures;
  expect_consistent(difference(limit.packet_loss, finite.packet_loss), 0, 0.05 * limit.packet_loss.mean);
  expect_consistent(difference(there(limit.delay), there(finite.delay)), 0, 0.02);
  EXPECT_FALSE(limit.age);
}

/// One event wakes both devices, which then collide with a chance of 1/2 at each of their three attempts.
TEST(Retries, AnEventsPacketsTryAgainTogether) {
  Scenario scenario = scenario_from(
      "slots = 2\nreceiver.model = 'collision'\nactivity.probabilities = [1, 1]\n"
      "retransmission = { attempts = 3, on_arrival = 'keep' }");
  scenario.traffic = std::make_shared<Traffic>(Traffic::sampled({0, 0}, {{0.01, 1, {0, 1}}}));
  const Figures figures = simulated(scenario, random_slots(scenario), 3'000'000).figures;
  const double turned_away = 0.0075 / (1 + 0.0075);  // An accepted event is followed by 3/4 of a busy frame.
  expect_consistent(figures.packet_loss, turned_away + (1 - turned_away) / 8);
  expect_consistent(there(figures.delay), (0.5 + 2 * 0.25 + 3 * 0.125) / 0.875);
}

TEST(Retries, PowerCountsEverySend) {
  const Scenario scenario = scenario_with("retries", {{"repetition.copies", "2"}});
  const Figures figures = simulated(scenario, result_of("irsa", scenario).allocation, 20'000).figures;
  const double sends = there(figures.sends_per_packet).mean * scenario.traffic->mean_active;
  EXPECT_GT(there(figures.sends_per_packet).low, 1);
  EXPECT_NEAR(figures.average_power.mean, sends * 2 * scenario.max_power, 1e-6 * figures.average_power.mean);
}

TEST(Retries, AnySplitOnAnyPathGivesTheSameIntegers) {
  const Scenario scenario = scenario_with("retries");
  const Plan plan =
      make_run_plan(scenario, random_slots(scenario), Seed().stream(Role::scoring), {3, {130, 100}, 9, 30});
  const Tally whole = cpu::backends().front()->prepare(plan)->tally({0, 3500});
  EXPECT_EQ(whole.total().frames, 3500);
  for (const auto& backend : cpu::backends()) {
    with_threads(3, [&] {
      const std::unique_ptr<Simulation> simulation = backend->prepare(plan);
      Tally parts = simulation->tally({2400, 1100});
      parts += simulation->tally({0, 2400});
      EXPECT_EQ(parts, whole) << backend->hardware();
    });
  }
  const std::string saved = UnitProgress{{whole, 4000, 4000}}.bytes();
  EXPECT_EQ(UnitProgress::of_bytes(saved).value_or(UnitProgress()).tally, whole);
  EXPECT_FALSE(UnitProgress::of_bytes(saved.substr(0, saved.size() - 9)));
}

/// These pin the warm-up trial and the layout of runs, which are part of what a seed gives.
TEST(Retries, ASeedKeepsItsIntegers) {
  const Scenario scenario = scenario_with("retries");
  const Tally tally = simulated(scenario, random_slots(scenario), 300'000).tally;
  EXPECT_EQ(tally.total(), (Counts{300'000, 4'797'190, 3'184'746}));
}

TEST(Retries, StopAtAPrecision) {
  const Scenario scenario = scenario_with("retries");
  const Evaluation evaluation = evaluate(scenario, random_slots(scenario), {{1}, {{}, {}, 0.004}}, on_cpu());
  EXPECT_EQ(evaluation.stopped_by, StoppedBy::precision);
  EXPECT_LE(half_width(evaluation.figures.packet_loss), 0.004 * evaluation.figures.packet_loss.mean);
}

TEST(Retries, BadInputIsRefusedWithItsRemedy) {
  const auto refused = [](const char* name, const char* key, const char* value) {
    return refusal([&] { scenario_with(name, {{key, value}}); });
  };
  EXPECT_THAT(refused("retries", "retransmission.attempts", "0"), HasSubstr("from 1 to 1000000, or inf"));
  EXPECT_THAT(refused("retries", "retransmission.deadline", "2.5"), HasSubstr("retransmission.deadline"));
  EXPECT_THAT(refused("retries", "retransmission.retry_probability", "0"), HasSubstr("set attempts = 1"));
  EXPECT_THAT(refused("retries", "retransmission.on_arrival", "'queue'"), HasSubstr("keep"));
  EXPECT_THAT(refused("retries", "retransmission.attempt", "3"), HasSubstr("attempts"));
  EXPECT_THAT(refused("crdsa", "retransmission.retry_probability", "0.5"),
              HasSubstr("add attempts or a deadline"));
  EXPECT_THAT(refused("crdsa", "objective.maximize", "'age'"), HasSubstr("no age of information"));
  EXPECT_FALSE(scenario_with("retries", {{"retransmission.attempts", "inf"}}).retry_rules().attempts);
  const Scenario scenario = case_scenario("retries-keep");
  EXPECT_THAT(refusal([&] { exact_share(scenario, random_slots(scenario)); }),
              HasSubstr("with retransmissions"));
}

/// With two slots, the best that can be done is to leave the busiest device alone in one.
TEST(Retries, TheSearchFindsTheBestSlotsOfTheExactChain) {
  const Scenario scenario = case_scenario("retries-own-slots");
  retry_chain::Network network = retry_chain::networks()[1];
  const auto loss_of = [&](const Allocation& allocation) {
    network.own_slots.assign(allocation.choices.begin(), allocation.choices.end());
    return retry_chain::Chain(network).solve(60).packet_loss;
  };
  double best = loss_of(random_slots(scenario));
  for (u32 bits = 0; bits < 8; ++bits)
    best = std::min(
        best, loss_of(Allocation::one_slot(2, {0, bits & 1, (bits >> 1) & 1, bits >> 2}, {1, 1, 1, 1})));
  const Training quick = with(&Training::effort, 0.1);
  EXPECT_NEAR(loss_of(result_of("search", scenario, quick).allocation), best, 1e-9);
  EXPECT_GT(loss_of(result_of("search", with_single_try(scenario), quick).allocation), best + 0.02);
}

TEST(Retries, TheSearchIsTheSameOnAnyThreads) {
  const Scenario scenario = scenario_with("retries");
  std::array<Allocation, 2> found;
  for (const unsigned threads : {1U, 3U})
    with_threads(threads, [&] {
      found.at(threads / 2) = result_of("search", scenario, with(&Training::effort, 0.02)).allocation;
    });
  EXPECT_EQ(found[0], found[1]);
  const WarmUpTrial warm_up = run_warm_up_trial(scenario, found[0], {}, 0, false, silent);
  std::array<FrameList, 2> sends;
  for (const unsigned threads : {1U, 3U})
    with_threads(threads, [&] {
      sends.at(threads / 2) = FramePool::of_sends({scenario, {}, {}, on_cpu()}, found[0], warm_up, 3000).list;
    });
  EXPECT_EQ(sends[0], sends[1]);
}

TEST(Retries, TheSearchResumes) {
  expect_resumes(scenario_with("paper-4-hard", {{"power_error_db", "1"}, {"retransmission.attempts", "3"}}),
                 "search", with(&Training::effort, 0.01), 9);
  expect_resumes(
      scenario_with("paper-4-hard", {{"power_error_db", "1"}, {"objective.maximize", "'worst-device'"}}),
      "search", with(&Training::effort, 0.01), 9);
}

TEST(Retries, TheSearchKnowsNothingOfTrafficThatItMayNotSee) {
  const auto found = [](const char* activity) {
    const Scenario scenario = scenario_from(fmt::format(
        "slots = 2\nreceiver.model = 'collision'\nretransmission.attempts = 3\nactivity.probabilities = {}",
        activity));
    return result_of("search", scenario, with(&Training::train_frames, 0, with(&Training::effort, 0.02)))
        .allocation;
  };
  EXPECT_EQ(found("[0.5, 0.02, 0.02, 0.5]"), found("[0.02, 0.5, 0.02, 0.02]"));
}

}  // namespace
}  // namespace gfra::core
