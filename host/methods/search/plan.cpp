#include "host/methods/search/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/methods/optimum/partition.hpp"
#include "host/tables/tables.hpp"

namespace gfra::core {
namespace {

// Work is counted in packets scored under the paper's receiver, at the default effort. A sample is one packet
// of a typical device, and a sweep gives every device one turn to move.

constexpr struct {
  u32 most_devices = 10;            ///< Beyond this it seldom finishes.
  double share_of_optimum = 0.125;  ///< Of the work that the method `optimum` gives it.
  double pool_samples = 400'000;    ///< It takes the frames' frequencies for the truth.
} kSolver;

constexpr struct {
  double samples = 4e5;          ///< In all its steps.
  double least_work = 1e7;       ///< A small network still gets this much...
  double most_work = 3e8;        ///< ...and a large one no more than this.
  double first_samples = 40;     ///< In the hottest step.
  double last_sweeps = 25;       ///< The coldest step leaves work for about this many sweeps like it.
  double pool_samples = 40'000;  ///< Several of the coldest steps' worth.
} kAnnealing;

/// For a network so large that annealing would leave it half ordered.
constexpr struct {
  double fewest_devices = 500;
  double samples_to_anneal = 1e5;     ///< With this many, annealing would do.
  double share_for_annealing = 0.04;  ///< Of the work, for a start to set against the stack.
  double annealing_last_sweeps = 3;
  double stack_packets = 5e5;
  double saving = 2;  ///< What sifting the moves makes of the work.
  double first_samples = 700;
  double last_sweeps = 10;
  double fewest_pool_samples = 200;  ///< With fewer, its moves would only fit noise.
} kRefining;

constexpr struct {
  double work_per_device = 4.5e6;
  double least_work = 5e7;
  double most_work = 3e9;
  double first_samples = 70;
  double last_sweeps = 9;
  double packets_to_judge = 2e6;
} kPatterns;

constexpr struct {
  u64 fewest_frames = 10;
  double plenty_of_samples = 1000;
  u64 parts = 5;  ///< The last of these is held out.
  double share_of_effort = 0.125;
  double packets = 1e6;
} kValidation;

constexpr struct {
  double packets = 2e7;
  double most_frames = 2e6;
  u64 unseen_frame = u64{1} << 44;  ///< Far beyond any that a search has observed.
} kChallenge;

constexpr struct {
  double packets_to_sift = 2e5;
  double samples_to_judge = 5e4;
  double least_packets = 2e5;  ///< At any effort.
  double most_packets = 2e7;
} kRivals;

constexpr struct {
  double steps = 800;
  double most_extra_steps = 2;  ///< As a factor, where the work pays for them.
  double most_samples_to_move = 1000;
  double least_samples_to_move = 30;
  double judging_over_moving = 2;
} kLevelling;

constexpr struct {
  int annealing_rounds = 2;
  double share_for_annealing = 0.5;  ///< Of the single try's work, in each round.
  double first_samples = 100;
  double last_sweeps = 12;
  double pool_samples = 20'000;
  int checking_rounds = 2;
  double checking_sends = 6e5;  ///< For each device, in each round...
  double least_checking_sends = 2e7;
  double most_checking_sends = 1.5e8;
  double usual_steps = 150;  ///< In the first round. The next has half as many, of twice the samples.
  double most_steps = 400;
  double least_samples_to_judge = 500;
  double enough_samples_to_judge = 3000;
  double fewest_steps = 20;
  u32 most_devices_for_random_moves = 64;
  double packets_to_choose = 5e6;
} kRetries;

double effort_of(const MethodContext& context) { return context.training.effort.value_or(1); }

bool suits_solver(const Scenario& scenario) {
  return scenario.is_ideal() && !objective_of(scenario).traits.tells_devices_apart &&
         scenario.devices() <= kSolver.most_devices;
}

/// A costlier receiver is given more time, but not in proportion.
double one_slot_work(const MethodContext& context, double mean_active) {
  const Scenario& scenario = context.scenario;
  const double cost = slot_response_cost(scenario, mean_active);
  const double wanted =
      std::max(kAnnealing.samples * scenario.devices(), kAnnealing.least_work) / std::sqrt(cost);
  return effort_of(context) * std::min(wanted, kAnnealing.most_work / cost);
}

double pattern_work(const MethodContext& context, double mean_active) {
  const Scenario& scenario = context.scenario;
  return effort_of(context) *
         std::clamp(kPatterns.work_per_device * scenario.devices(), kPatterns.least_work,
                    kPatterns.most_work) /
         pattern_response_cost(scenario, mean_active);
}

/// From `first_samples` to steps so large that the work would pay for only `last_sweeps` of them.
Schedule cooling(std::string stage, const Scenario& scenario, double work, double first_samples,
                 double last_sweeps) {
  const double last_samples = work / scenario.devices() / (Response::kStepsPerSweep * last_sweeps);
  return {std::move(stage), work, first_samples, std::max(last_samples, first_samples)};
}

/// Where the work does not pay for all the steps, there are fewer.
CheckedSteps plan_levelling(const char* stage, const Scenario& scenario, double work) {
  const double wanted = work / scenario.devices() / kLevelling.steps;
  const double samples =
      std::clamp(wanted, kLevelling.least_samples_to_move, kLevelling.most_samples_to_move);
  return {stage,
          static_cast<u64>(std::min(wanted / samples, kLevelling.most_extra_steps) * kLevelling.steps) + 1,
          samples, kLevelling.judging_over_moving * samples};
}

void plan_one_slot_stages(const MethodContext& context, const FramePool& pool, SearchPlan& plan) {
  const Scenario& scenario = context.scenario;
  const double devices = scenario.devices();
  const double work = one_slot_work(context, pool.mean_active());
  if (suits_solver(scenario)) plan.solver_work = kSolverWork * kSolver.share_of_optimum * effort_of(context);
  if (!objective_of(scenario).traits.is_sum) plan.levelling = plan_levelling("levelling", scenario, 2 * work);
  const bool large = pool.list.frames() != 0 && scenario.has_powers() && devices > kRefining.fewest_devices &&
                     work < kRefining.samples_to_anneal * devices;
  if (!large) {
    Schedule& annealing = plan.annealing.emplace(
        cooling("searching", scenario, work, kAnnealing.first_samples, kAnnealing.last_sweeps));
    // A user's start begins half cooled.
    if (context.start != nullptr)
      annealing.first_samples = std::sqrt(annealing.first_samples * annealing.last_samples);
    return;
  }
  if (context.start == nullptr) {
    plan.annealing = cooling("searching", scenario, kRefining.share_for_annealing * work,
                             kAnnealing.first_samples, kRefining.annealing_last_sweeps);
    plan.stack_packets = kRefining.stack_packets;
  }
  if (static_cast<double>(pool.list.devices.size()) < kRefining.fewest_pool_samples * devices) return;
  plan.refining =
      cooling("refining", scenario, kRefining.saving * work, kRefining.first_samples, kRefining.last_sweeps);
  plan.refining->refines = true;
}

}  // namespace

double pool_samples_per_device(const MethodContext& context, const Observer& observer) {
  if (suits_solver(context.scenario)) return kSolver.pool_samples;
  return std::min(kAnnealing.pool_samples,
                  one_slot_work(context, observer.mean_active()) / context.scenario.devices());
}

RetryPlan plan_retries(const MethodContext& context, const Allocation& start, double arrivals, double sends) {
  const Scenario& scenario = context.scenario;
  const double devices = scenario.devices();
  const double effort = effort_of(context);
  const double work = kRetries.share_for_annealing *
                      (start.repeats() ? pattern_work(context, sends) : one_slot_work(context, sends));
  RetryPlan plan{std::min(kRetries.pool_samples, std::max(work / devices / 4, kRefining.first_samples)),
                 {},
                 {},
                 static_cast<u64>(std::min(std::min(effort, 1.0) * kRetries.packets_to_choose / arrivals,
                                           kChallenge.most_frames)) +
                     1};
  for (int round = 1; round <= kRetries.annealing_rounds; ++round) {
    Schedule& annealing =
        plan.annealing.emplace_back(cooling(fmt::format("annealing with retries {}", round), scenario, work,
                                            kRetries.first_samples, kRetries.last_sweeps));
    if (devices > kRefining.fewest_devices && scenario.has_powers() && start.is_one_slot()) {
      annealing = cooling(annealing.stage, scenario, kRefining.saving * work, kRefining.first_samples,
                          kRefining.last_sweeps);
      annealing.refines = true;
    }
  }
  const double affordable =
      effort *
      std::clamp(kRetries.checking_sends * devices, kRetries.least_checking_sends,
                 kRetries.most_checking_sends) /
      (devices * std::max(sends, 1.0) / arrivals * mean_copies(*scenario.training, start));
  double samples = std::max(std::clamp(affordable / kRetries.usual_steps, kRetries.least_samples_to_judge,
                                       kRetries.enough_samples_to_judge),
                            affordable / kRetries.most_steps);
  for (int round = 1; round <= kRetries.checking_rounds && affordable >= kRetries.fewest_steps * samples;
       ++round) {
    plan.checking.push_back(
        {fmt::format("checking with retries {}", round), static_cast<u64>(affordable / samples),
         std::min(samples / kLevelling.judging_over_moving, kLevelling.most_samples_to_move), samples,
         devices <= kRetries.most_devices_for_random_moves ? 2U : 0U});
    samples *= 2;
  }
  return plan;
}

SearchPlan plan_search(const MethodContext& context, const FramePool& pool) {
  const Scenario& scenario = context.scenario;
  SearchPlan plan;
  if (scenario.repetition.segments == 1) plan_one_slot_stages(context, pool, plan);
  if (scenario.repetition.max_copies == 1) return plan;
  const double work = pattern_work(context, pool.mean_active());
  plan.patterns =
      cooling("learning patterns", scenario, work, kPatterns.first_samples, kPatterns.last_sweeps);
  if (!objective_of(scenario).traits.is_sum)
    plan.pattern_levelling = plan_levelling("levelling patterns", scenario, work);
  plan.pattern_packets = kPatterns.packets_to_judge * std::min(effort_of(context), 1.0);
  return plan;
}

std::optional<ValidationPlan> plan_validation(const MethodContext& context, const Observer& observer) {
  const u64 frames = observer.sample_size().value_or(0);
  if (frames < kValidation.fewest_frames || static_cast<double>(frames) * observer.mean_active() >
                                                kValidation.plenty_of_samples * context.scenario.devices())
    return std::nullopt;
  const u64 later = frames / kValidation.parts;
  return ValidationPlan{
      {frames - later, later}, effort_of(context) * kValidation.share_of_effort, kValidation.packets};
}

/// An objective that tells devices apart may rest on the quietest. For a sum, patterns have started from a
/// tuned law of copies, and need not meet it again. And a full search for throughput on a large network is
/// far ahead of the baselines that learn, which would add an eighth to its time, and all of that on the CPU.
RivalPlan plan_rivals(const MethodContext& context) {
  const Objective::Traits& objective = objective_of(context.scenario).traits;
  const double devices = context.scenario.devices();
  const double packets = objective.tells_devices_apart
                             ? kRivals.most_packets
                             : std::min(kRivals.samples_to_judge * devices, kRivals.most_packets);
  const bool is_far_ahead =
      !objective.tells_devices_apart && effort_of(context) >= 1 && devices > kSmallNetwork;
  return {kRivals.packets_to_sift,
          std::max(std::min(effort_of(context), 1.0) * packets, kRivals.least_packets),
          is_far_ahead       ? Learning::none
          : objective.is_sum ? Learning::law
                             : Learning::samples};
}

/// Unless the frames are limited, they are ones that the search has not seen.
ChallengePlan plan_challenge(const MethodContext& context, const Observer& observer) {
  const double enough = std::min(kChallenge.packets / observer.mean_active(), kChallenge.most_frames);
  const std::optional<double> limit =
      observer.cycle() != 0 ? observer.cycle() : context.training.train_frames;
  return {
      {limit ? 0 : kChallenge.unseen_frame, static_cast<u64>(std::min(limit.value_or(enough), 10 * enough))},
      kChallenge.packets};
}

}  // namespace gfra::core
