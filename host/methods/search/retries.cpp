// An allocation changes who sends: a device that often fails sends more, and two that have collided are
// likely to meet again. So each round observes the sends that the best allocation so far leads to, and
// responds to those. The response takes the sends as fixed, which they are not, so a simulation has the last
// word.
//
// Devices that keep their slots may collide for ever. Random slots cannot, so those are tried as well.

#include "host/methods/search/retries.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/methods/search/plan.hpp"
#include "host/methods/search/rivals.hpp"
#include "host/methods/search/starts.hpp"

namespace gfra::core {
namespace {

struct Contestant {
  Allocation allocation;
  Evaluation evaluation;
  double merit;
};

class RetrySearch {
 public:
  /// The context's scenario has the traffic that is known, and no errors of detection.
  RetrySearch(const MethodContext& context, const Allocation& start)
      : context_(context),
        plan_(plan_retries(
            context, start, context.scenario.traffic->mean_active,
            run_warm_up_trial(context.scenario, start, context.seed, 0, false, context.runtime.monitor)
                .sends_from_empty)),
        scorer_(context, plan_.frames_to_choose, std::nullopt) {}

  /// The next ones throw Interrupted if asked to stop.
  void consider(Allocation allocation) {
    if (std::ranges::count(tried_, allocation, &Contestant::allocation) != 0) return;
    Evaluation evaluation = scorer_.score(allocation);
    const double merit = scorer_.merit(evaluation);
    tried_.push_back({std::move(allocation), std::move(evaluation), merit});
  }

  /// Each round goes on from the last, even if that was no better: its weights may have overshot.
  void anneal_rounds(const std::string& family, std::size_t first) {
    std::vector<double> marginal;
    Contestant last = best_from(first);
    for (Schedule schedule : plan_.annealing) {
      schedule.stage += family;
      const FramePool pool = schedule.refines ? thickened_for(last) : sends_of(last);
      const std::vector<double> latest = objective_of(context_.scenario).marginal_weights(last.evaluation);
      if (marginal.empty()) marginal = latest;
      std::vector<double> weights = packet_weights(context_.scenario, pool);
      weights.resize(latest.size(), 1);
      for (std::size_t device = 0; device < weights.size(); ++device)
        weights[device] *= marginal[device] = (marginal[device] + latest[device]) / 2;
      Allocation found = finished(anneal(context_, pool, last.allocation, schedule, weights));
      consider(found);
      last = *std::ranges::find(tried_, found, &Contestant::allocation);
    }
  }

  void checking_rounds() {
    for (const CheckedSteps& steps : plan_.checking) {
      const Contestant from = best_from(0);
      const auto frames = static_cast<u64>(steps.samples_to_judge * context_.scenario.devices() /
                                           context_.scenario.traffic->mean_active) +
                          1;
      WarmUpTrial warm_up = design_of(*from.evaluation.estimator).warm_up;
      warm_up.settling = static_cast<u32>(std::min<u64>(warm_up.settling, frames / kBatches + 1));
      if (!context_.scenario.objective.kind->spans_frames) warm_up.frames_for_age = 0;
      consider(finished(
          take_checked_steps(context_, sends_of(from), from.allocation, steps,
                             design_runs(context_.scenario, from.allocation, warm_up, frames, true))));
    }
  }

  /// Returns whether any of them is as good as all that was tried before.
  bool try_random_slots(std::span<const Rival> rivals) {
    const Scenario& scenario = context_.scenario;
    const std::size_t first = tried_.size();
    const Contestant fixed = best_from(0);
    const CopyLaw fewest{{scenario.repetition.segments, 1}};
    consider(Allocation::with_law(scenario.slots, fewest, fixed.allocation.powers));
    for (const Rival& rival : rivals) {
      if (rival.allocation.is_uniform()) consider(rival.allocation);
    }
    return first < tried_.size() && best_from(first).merit >= fixed.merit - kNearly * std::abs(fixed.merit);
  }

  [[nodiscard]] std::size_t tried() const { return tried_.size(); }

  [[nodiscard]] const Allocation& choice() const {
    std::vector<Figures> figures(tried_.size());
    std::ranges::transform(tried_, figures.begin(),
                           [](const Contestant& each) { return each.evaluation.figures; });
    const auto best = static_cast<std::size_t>(&best_from(0) - tried_.data());
    return tried_[safest_choice(objective_of(context_.scenario), figures, best)].allocation;
  }

 private:
  static constexpr double kNearly = 0.05;

  [[nodiscard]] const Contestant& best_from(std::size_t first) const {
    return *std::ranges::max_element(std::span(tried_).subspan(first), {}, &Contestant::merit);
  }

  [[nodiscard]] FramePool sends_of(const Contestant& contestant) const {
    return FramePool::of_sends(context_, contestant.allocation,
                               design_of(*contestant.evaluation.estimator).warm_up, plan_.pool_samples);
  }

  /// Refining makes only moves that many frames speak for, and among sends those are mostly the partings of
  /// pairs that have met before. The new slot has such pairs too, unseen. So a large network responds to its
  /// arrivals instead, at a load between theirs and that of the sends.
  [[nodiscard]] FramePool thickened_for(const Contestant& contestant) const {
    const double sends = contestant.evaluation.figures.sends_per_packet.value_or(exactly(1)).mean;
    return FramePool::thickened(Observer(context_), context_, std::clamp(std::sqrt(sends), 1.0, 2.0),
                                plan_.pool_samples);
  }

  static Allocation finished(MethodResult result) {
    if (result.interrupted) throw Interrupted();
    return std::move(result.allocation);
  }

  const MethodContext& context_;
  RetryPlan plan_;
  PoolScorer scorer_;
  std::vector<Contestant> tried_;
};

}  // namespace

MethodResult search_with_retries(const MethodContext& context, Allocation single_try) {
  constexpr double kSamplesOfTraffic = 10'000;
  std::optional<RetrySearch> search;
  Scenario known = context.scenario;
  const MethodContext learning = context.on(known).without_curve();
  try {
    known.traffic = known.training = known_traffic(Observer(context), context, kSamplesOfTraffic);
    known.detection = {};
    if (!known.traffic || known.traffic->mean_active == 0) return {std::move(single_try)};
    search.emplace(learning, single_try);
    search->consider(single_try);
    if (single_try.is_one_slot() || single_try.has_patterns()) {
      search->anneal_rounds("", 0);
      search->checking_rounds();
    }
    const std::vector<Rival> rivals = rivals_of(learning, Learning::samples);
    if (const std::size_t first = search->tried(); search->try_random_slots(rivals) && known.has_powers())
      search->anneal_rounds(" in random slots", first);
    for (const Rival& rival : rivals) search->consider(rival.allocation);
    if (context.start != nullptr) {
      Allocation start = *context.start;
      for (double& power : start.powers) power = known.round_up_to_step(power);
      search->consider(std::move(start));
    }
  } catch (const Interrupted&) {
    return {search && search->tried() != 0 ? search->choice() : single_try, true};
  }
  return {search->choice()};
}

}  // namespace gfra::core
