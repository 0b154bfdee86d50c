// Importance sampling must not lie. Its intervals are held against plain frames and enumeration, on seeded
// random scenarios that mix the causes of loss, and against closed forms where nothing else reaches.

#include <random>

#include "host/estimators/importance/tuning.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

struct Network {
  std::string text;
  Scenario scenario;
  Allocation allocation;
};

/// `ease` lowers both the load and the noise, and so the loss.
Network random_network(unsigned seed, double ease) {
  std::mt19937 random(seed);
  const auto pick = [&]<class Value>(std::initializer_list<Value> values) {
    return values.begin()[random() % values.size()];
  };
  const u32 slots = pick({6U, 12U, 30U});
  const bool collision = seed % 5 == 0;
  const u32 form = seed % 4;  // Uniform slots, one slot each, a law of copies, or patterns.
  const bool poisson = (form == 0 || form == 2) && pick({false, false, true});
  const u32 devices = pick({12U, 50U, 300U});
  const double load = std::min(slots * 0.8, devices * 0.3) / ease;
  std::string text = fmt::format("slots = {}\nreceiver.cancellation = '{}'\n", slots,
                                 pick({"ordered", "ordered", "iterative", "none"}));
  text += poisson ? fmt::format("activity.poisson = {}\n", load)
                  : fmt::format("activity = {{devices = {}, range = [0.02, 0.2], load = {}, seed = {}}}\n",
                                devices, load, seed);
  if (collision) {
    text += fmt::format("receiver.model = 'collision'\nreceiver.capacity = {}\n",
                        form < 2 ? pick({2, 3}) : pick({1, 1, 2}));
  } else {
    const std::string model = poisson ? "fading" : pick({"fixed", "fading", "fading", "rician"});
    text += fmt::format(
        "antennas = {}\nmax_power = 1\nnoise_power = {}\nsinr_threshold = {}\npower_error_db = {}\n",
        pick({2, 3, 4}), 0.3 / ease, pick({0.5, 1.0, 2.0}), pick({0, 1, 3}));
    text += fmt::format("receiver.combiner = '{}'\nreceiver.residual = {}\n", pick({"mrc", "mmse", "mmse"}),
                        pick({0.0, 0.0, 0.02}));
    text += fmt::format("channel = {{model = '{}', coherence = '{}', seed = {}{}}}\n", model,
                        pick({"frame", "slot"}), seed, model == "rician" ? ", k_factor = 3" : "");
    text += pick({"", "code = {bits = 32, symbols = 32}\n",
                  "code.error_curve = [[-3, 0.9], [0, 0.2], [4, 1e-3], [9, 1e-6]]\n"});
  }
  Network network{text, scenario_from(text), {}};
  std::vector<double> powers(network.scenario.devices(), 1);
  std::vector<u32> choices;
  FrameList patterns;
  for (double& power : powers) {
    power = collision ? 1 : pick({1.0, 1.0, 0.5, 0.25});
    std::vector<u32> pattern(slots);
    std::iota(pattern.begin(), pattern.end(), 0);
    for (u32 place = 0; place < 3; ++place)
      std::swap(pattern[place], pattern[place + random() % (slots - place)]);
    choices.push_back(pattern[0]);
    pattern.resize(pick({2U, 3U}));
    std::ranges::sort(pattern);
    patterns.append(pattern);
  }
  network.allocation =
      form == 0   ? Allocation::uniform(slots, powers)
      : form == 1 ? Allocation::one_slot(slots, choices, powers)
      : form == 2 ? Allocation::with_law(
                        slots, pick({CopyLaw{{3, 1}}, CopyLaw{{2, 0.2}, {3, 0.5}, {4, 0.3}}}), powers)
                  : Allocation::with_patterns(slots, patterns, powers);
  if (!collision)
    network.allocation.offsets = pick({PowerOffsets(), PowerOffsets(), PowerOffsets::uniform(-4, 0)});
  return network;
}

/// Eased until its loss is about as low as plain frames can measure well.
Network network_with_rare_loss(unsigned seed) {
  for (double ease = 1;; ease *= 1.4) {
    Network network = random_network(seed, ease);
    const auto frames = static_cast<u64>(std::min(2e5 / network.scenario.traffic->mean_active, 1e8));
    if (simulated(network.scenario, network.allocation, frames).figures.packet_loss.mean < 2e-4)
      return network;
  }
}

struct Coverage {
  int runs = 0;
  int covered = 0;
  std::vector<Estimate> pooled;  ///< For each proposal, from all its runs, which shows a smaller bias.
  std::string why_not;

  /// Short runs of one tuned proposal. `spoil` may change its plan first.
  void add_runs(const Network& network, u64 seed, double truth,
                const std::function<void(Plan&)>& spoil = {}) {
    constexpr u64 kFrames = 3000;
    TunedProposal tuned = tune_proposal(network.scenario, network.allocation, {seed}, false, on_cpu());
    why_not = tuned.why_not;
    if (!tuned.plan) return;
    if (spoil) spoil(*tuned.plan);
    const std::unique_ptr<Simulation> simulation = on_cpu().backends.cpu().prepare(*tuned.plan);
    const auto estimator = importance_estimator(network.scenario, network.allocation, tuned.weights);
    Tally all{};
    for (u64 run = 0; run < 50; ++run, ++runs) {
      const Tally tally = simulation->tally({run * kFrames, kFrames});
      const Estimate loss = estimator->delivery(tally).loss;
      covered += loss.low <= truth && truth <= loss.high ? 1 : 0;
      all += tally;
    }
    pooled.push_back(estimator->delivery(all).loss);
  }
};

Estimate true_loss(const Network& network) {
  return evaluate(network.scenario, network.allocation,
                  Scoring{{77}, {{}, {}, 0.03}}.enumerating(Enumerate::if_cheaper), on_cpu())
      .figures.packet_loss;
}

TEST(ImportanceCoverage, OnRandomScenarios) {
  constexpr unsigned kScenarios = 12;
  Coverage all;
  for (unsigned seed = 0; seed < kScenarios; ++seed) {
    const Network network = network_with_rare_loss(seed);
    if (simulated(network.scenario, network.allocation, 3'000'000).figures.packet_loss.mean == 0) continue;
    const Estimate truth = true_loss(network);
    Coverage own;
    own.add_runs(network, 1, truth.mean);
    fmt::print("scenario {}: loss {:.3g}, covered in {} of {}. {}\n", seed, truth.mean, own.covered, own.runs,
               own.why_not);
    for (const Estimate& loss : own.pooled) {
      fmt::print("  steered: {:.3f} of that, to {:.3f}\n", loss.mean / truth.mean,
                 half_width(loss) / truth.mean);
      EXPECT_NEAR(loss.mean, truth.mean, 2 * std::hypot(half_width(loss), half_width(truth))) << network.text;
    }
    all.runs += own.runs;
    all.covered += own.covered;
  }
  fmt::print("covered in {} of {} runs\n", all.covered, all.runs);
  EXPECT_GT(all.runs, 35 * kScenarios);
  EXPECT_GE(all.covered, 0.93 * all.runs);
}

/// The frames stay as they are, and only the tuned parts' weights take the fades for shallower.
std::function<void(Plan&)> spoiling_fades(double by) {
  return [by](Plan& plan) {
    for (MixtureComponent& component : plan.proposal().components)
      component.tilts[kFollowed][kFading].log_value += by;
  };
}

TEST(ImportanceCoverage, FailsIfAWeightIsBroken) {
  const Scenario scenario = case_scenario("rare-deep-fade");
  const Network network{"", scenario, case_allocation("rare-deep-fade", scenario)};
  const double truth = case_answers("rare-deep-fade")["packet_loss"];
  Coverage sound;
  Coverage broken;
  for (const u64 seed : {1U, 2U}) {
    sound.add_runs(network, seed, truth);
    broken.add_runs(network, seed, truth, spoiling_fades(0.1));
  }
  EXPECT_GE(sound.covered, 93);
  EXPECT_LT(broken.covered, 50);
}

TEST(ImportanceCoverage, TheBlindPartShowsUpABrokenWeight) {
  const Scenario scenario = case_scenario("rare-deep-fade");
  const Allocation allocation = case_allocation("rare-deep-fade", scenario);
  const double truth = case_answers("rare-deep-fade")["packet_loss"];
  TunedProposal tuned = tune_proposal(scenario, allocation, {}, false, on_cpu());
  if (!tuned.plan) FAIL() << tuned.why_not;
  spoiling_fades(0.4)(*tuned.plan);
  const Tally tally = on_cpu().backends.cpu().prepare(*tuned.plan)->tally({0, 400'000});
  const auto estimator = importance_estimator(scenario, allocation, tuned.weights);
  EXPECT_GT(estimator->delivery(tally).loss.low, 2 * truth);
  EXPECT_LT(estimator->figures(tally).packet_loss.low, 1.2 * truth);
  Listener listener;
  estimator->warn_of_doubts(tally, "test", listener);
  EXPECT_THAT(listener.warnings, testing::HasSubstr("disagree"));
}

TEST(ImportanceCoverage, InTheWaterfallAndOnTheFloor) {
  for (const auto& [copies, load] : {std::pair{3U, 60.0}, {4U, 88.0}, {6U, 84.0}}) {
    const Scenario scenario = scenario_with("crdsa", {{"activity.poisson", std::to_string(load)}});
    const Network network{"", scenario, Allocation::with_law(scenario.slots, {{copies, 1}}, {1})};
    const Estimate truth =
        evaluate(scenario, network.allocation, {{}, {{}, {}, 0.15}}, on_cpu()).figures.packet_loss;
    const Evaluation ours = steered(scenario, network.allocation);
    EXPECT_NEAR(ours.figures.packet_loss.mean, truth.mean,
                1.3 * half_width(truth) + half_width(ours.figures.packet_loss))
        << copies;
  }
}

}  // namespace
}  // namespace gfra::core
