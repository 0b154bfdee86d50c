// Tunes a proposal in rounds. Each defensive component, which never changes, is paired with one that adapts.
// After a round, that one's tilt moves towards the draws of the lossy frames that the pair explains, which is
// the cross-entropy method; and those that explain the most variance get the most frames.

#include "host/estimators/importance/tuning.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/scenario/features.hpp"
#include "kernels/cpu/steered_frames.hpp"

namespace gfra::core {
namespace {

constexpr struct {
  double model_share = 0.1;  ///< Of the frames. It bounds every weight by its inverse.
  double defensive_share = 0.25;
  std::size_t most_adapted = 24;
  int rounds = 8;
  double copies_in_round = 2e6;
  double least_frames_to_component = 150;
  double most_frames_in_round = 1 << 15;
  double memory = 0.6;  ///< What a round leaves of the merit that a pair has shown before.
  double effective_frames_to_trust = 50;
  double effective_frames_to_stop = 150;
  int most_longer_rounds = 9;  ///< While a round has fewer than that, it goes on with one half as long again.
} kTuning;

/// What the lossy frames of a round say of one pair of components. A frame counts in proportion to its
/// score, and to the pair's share in explaining it.
struct Evidence {
  double weight = 0;
  double squared_weight = 0;
  double variance = 0;
  TiltedDraws draws;

  void add(const TiltedDraws& more, double times) {
    for (const auto part :
         {&TiltedDraws::across, &TiltedDraws::along, &TiltedDraws::others_fading, &TiltedDraws::code_noise}) {
      (draws.*part).dimensions += times * (more.*part).dimensions;
      (draws.*part).length += times * (more.*part).length;
      (draws.*part).steady += times * (more.*part).steady;
    }
    for (const auto errors : {&TiltedDraws::own_error, &TiltedDraws::others_error}) {
      (draws.*errors).count += times * (more.*errors).count;
      (draws.*errors).sum += times * (more.*errors).sum;
    }
  }

  Evidence& operator+=(const Evidence& other) {
    weight += other.weight;
    squared_weight += other.squared_weight;
    variance += other.variance;
    add(other.draws, 1);
    return *this;
  }
};

/// Towards the likeliest tilt for those draws, and the further the more frames they are from. Rounding to
/// single precision keeps the last bits of a machine's logarithms out of the frames.
Tilt moved_towards(Tilt tilt, const Evidence& evidence) {
  const double frames = evidence.weight * evidence.weight / evidence.squared_weight;
  const double step = frames / (frames + 2);
  const auto move_scale = [&](double& scale, const TiltedDraws::Part& part, double most) {
    if (part.dimensions <= 1e-3 * evidence.weight) return;
    const double likeliest =
        2 * part.length /
        (part.dimensions + std::sqrt(part.dimensions * part.dimensions + 4 * part.steady * part.length));
    scale = static_cast<float>(scale * std::pow(std::clamp(likeliest, 1e-9, most) / scale, step));
  };
  const auto move_shift = [&](double& shift, const TiltedDraws::Errors& errors) {
    if (errors.count > 1e-3 * evidence.weight)
      shift = static_cast<float>(std::lerp(shift, std::clamp(errors.sum / errors.count, -12.0, 12.0), step));
  };
  move_scale(tilt.across, evidence.draws.across, 4);
  move_scale(tilt.along, evidence.draws.along, 64);
  move_scale(tilt.others_fading, evidence.draws.others_fading, 64);
  move_scale(tilt.code_noise, evidence.draws.code_noise, 100);
  move_shift(tilt.own_error, evidence.draws.own_error);
  move_shift(tilt.others_error, evidence.draws.others_error);
  return tilt;
}

struct TrialScores {
  double frames = 0;
  double scores = 0;
  double squares = 0;
  double heaviest = 0;
  double scored_losses = 0;  ///< Each score times its frame's lost packets.

  TrialScores& operator+=(const TrialScores& other) {
    *this = {frames + other.frames, scores + other.scores, squares + other.squares,
             std::max(heaviest, other.heaviest), scored_losses + other.scored_losses};
    return *this;
  }
  [[nodiscard]] double effective_frames() const { return squares > 0 ? scores * scores / squares : 0; }
};

class ProposalTuner {
 public:
  ProposalTuner(const Scenario& scenario, const Allocation& allocation, Seed seed, Monitor& monitor)
      : plan_(make_steered_plan(scenario, allocation, seed.stream(Role::warm_up))),
        defensive_(plan_.proposal().components),
        adapted_(defensive_),
        merits_(defensive_.size()),
        simulation_(plan_),
        monitor_(monitor),
        frame_copies_(steered_load(scenario, allocation) * plan_.mean_copies) {
    choose_components();
  }

  /// Returns what the tuned proposal gives on fresh frames.
  TrialScores run() {
    constexpr double kCostOfAFrame = 30;  // In copies.
    auto frames = static_cast<u64>(std::max(
        std::min(kTuning.copies_in_round / (frame_copies_ + kCostOfAFrame), kTuning.most_frames_in_round),
        kTuning.least_frames_to_component * static_cast<double>(defensive_.size())));
    for (int round = 0;; ++round) {
      std::vector<Evidence> evidence(defensive_.size());
      const TrialScores sums = sample(frames, &evidence);
      if (round >= kTuning.rounds) {
        if (sums.effective_frames() >= kTuning.effective_frames_to_stop ||
            round == kTuning.rounds + kTuning.most_longer_rounds)
          return sums;
        frames += frames / 2;
      }
      learn(evidence);
      monitor_.progress("tuning the proposal", (round + 1.0) / (std::max(round, kTuning.rounds) + 2));
    }
  }

  [[nodiscard]] const Plan& plan() const { return plan_; }
  /// Roughly, a steered frame's time over a plain one's. It is not timed, so that all machines choose alike.
  [[nodiscard]] double relative_cost() const {
    return (120 + 8 * frame_copies_) / (1 + plan_.proposal().mean_active * plan_.mean_copies);
  }

 private:
  struct Term {
    u32 pair;
    double value;
    TiltedDraws draws;
  };

  struct Part {
    TrialScores sums;
    std::vector<Evidence> evidence;
    std::vector<Term> terms;
  };

  /// The parts are added up in their order, so the number of threads changes no bit.
  TrialScores sample(u64 frames, std::vector<Evidence>* evidence) {
    std::vector<Part> parts(frames / simulation_.part_frames() + 1);
    simulation_.for_each_frame(
        {next_frame_, frames}, [&](std::size_t index, u64 number, const SteeredFrame& frame) {
          if (number % 1024 == 0 && monitor_.stop_requested()) throw Interrupted();
          Part& part = parts[index];
          part.terms.clear();
          double ratio = 0;
          LikelihoodRatio likelihood(frame);
          const double score = likelihood.score([&](u32 component, double term, const TiltedDraws& draws) {
            ratio += term;
            if (evidence != nullptr && term > 1e-4 * ratio)
              part.terms.push_back({pair_of_[component], term, draws});
          });
          part.sums += {1, score, score * score, score, score * likelihood.lost()};
          if (score == 0 || evidence == nullptr) return;
          part.evidence.resize(evidence->size());
          for (const Term& term : part.terms) {
            const double weight = score * term.value / ratio;
            Evidence& pair = part.evidence[term.pair];
            pair += {weight, weight * weight, weight * score, {}};
            pair.add(term.draws, weight);
          }
        });
    next_frame_ += frames;
    TrialScores sums;
    for (const Part& part : parts) {
      sums += part.sums;
      for (std::size_t pair = 0; pair < part.evidence.size(); ++pair)
        (*evidence)[pair] += part.evidence[pair];
    }
    return sums;
  }

  /// The variance that a pair explains falls as one over its share, so the best shares go as the roots of its
  /// variance times its share.
  void learn(std::span<const Evidence> evidence) {
    for (double& merit : merits_) merit *= kTuning.memory;
    for (std::size_t index = 0; index < pair_of_.size(); ++index)
      merits_[pair_of_[index]] +=
          evidence[pair_of_[index]].variance * plan_.proposal().components[index].share;
    for (std::size_t pair = 0; pair < adapted_.size(); ++pair) {
      if (evidence[pair].squared_weight > 0)
        adapted_[pair].tilt = moved_towards(adapted_[pair].tilt, evidence[pair]);
    }
    choose_components();
  }

  void choose_components() {
    std::vector<double> roots(merits_.size());
    std::ranges::transform(merits_, roots.begin(), [](double merit) { return std::sqrt(merit); });
    std::vector<double> sorted = roots;
    std::ranges::sort(sorted, std::greater());
    sorted.resize(std::min(sorted.size(), kTuning.most_adapted));
    const double all = std::accumulate(sorted.begin(), sorted.end(), 0.0);
    const double defensive_share = all > 0 ? kTuning.defensive_share : 1 - kTuning.model_share;
    std::vector<MixtureComponent> components;
    pair_of_.clear();
    for (u32 pair = 0; pair < defensive_.size(); ++pair) {
      const auto add = [&](MixtureComponent component, double share) {
        component.share = static_cast<float>(share);
        components.push_back(component);
        pair_of_.push_back(pair);
      };
      add(defensive_[pair],
          pair == 0 ? kTuning.model_share : defensive_share / static_cast<double>(defensive_.size() - 1));
      if (roots[pair] > 1e-4 * all && roots[pair] >= sorted.back())
        add(adapted_[pair], (1 - kTuning.model_share - defensive_share) * roots[pair] / all);
    }
    set_components(plan_, std::move(components));
  }

  Plan plan_;
  const std::vector<MixtureComponent> defensive_;
  std::vector<MixtureComponent> adapted_;
  std::vector<double> merits_;
  std::vector<u32> pair_of_;  ///< By component of the plan.
  cpu::SteeredSimulation simulation_;
  Monitor& monitor_;
  double frame_copies_;
  u64 next_frame_ = 0;
};

/// Why the proposal cannot be relied on to reach every cause of loss here, or nothing if they can.
std::string why_not_steerable(const Scenario& scenario, const Allocation& allocation) {
  constexpr u32 kEnoughRounds = 8;
  constexpr double kMostPackets = 5000;
  const Traffic& traffic = *scenario.traffic;
  using enum Feature;
  if (std::string why = why_declined(
          scenario, &allocation,
          {poisson, fading, power_error, code, collision_receiver, other_receiver, round_limit, segments,
           copy_law, patterns, power_levels, uniform_power_offset},
          {{{retransmission}, "it weighs single frames, and with {} each depends on the last"},
           {{events, listed_frames, log}, "it needs devices that send independently, and not {}"}});
      !why.empty())
    return why;
  if (const u32 rounds = scenario.repetition.rounds.value_or(kNone);
      allocation.repeats() && rounds > 1 && rounds < kEnoughRounds &&
      scenario.receiver.cancellation != Cancellation::none)
    return fmt::format("it cannot steer towards packets that only need more than repetition.rounds = {}",
                       rounds);
  if (allocation.has_patterns() && traffic.poisson) return "it does not cover patterns under Poisson traffic";
  if (steered_load(scenario, allocation) > kMostPackets)
    return fmt::format("it covers up to {} packets in a slot, or with repetition in a frame", kMostPackets);
  return {};
}

constexpr const char* kPlainIsQuicker = "plain frames are quicker at a loss as high as this";

/// A glance that saves tuning where it could not pay.
bool loss_is_common(const Scenario& scenario, const Allocation& allocation, Seed seed, Runtime runtime) {
  constexpr double kCommon = 1e-3;
  constexpr double kPackets = 5e5;
  const auto frames = static_cast<u64>(std::clamp(kPackets / scenario.traffic->mean_active, 16.0, 1e6));
  const Plan plan = make_plan(scenario, *scenario.traffic, allocation, seed.stream(Role::warm_up));
  const Counts total = runtime.backends.cpu().prepare(plan)->tally({0, frames}).total();
  return static_cast<double>(total.active - total.decoded) > kCommon * static_cast<double>(total.active) + 20;
}

/// To know the loss to a tenth. A plain interval also allows for some frames that are lost whole.
bool plain_is_quicker(double loss, double plain_variance, double steered_variance, double relative_cost) {
  const auto frames_for = [&](double variance) { return 400 * variance / (loss * loss); };
  return std::max(frames_for(plain_variance), 37 / loss) < relative_cost * frames_for(steered_variance);
}

}  // namespace

TunedProposal tune_proposal(const Scenario& scenario, const Allocation& allocation, Seed seed,
                            Runtime runtime) {
  constexpr double kNegligible = 0.02;
  if (std::string why = why_not_steerable(scenario, allocation); !why.empty()) return {{}, std::move(why)};
  if (loss_is_common(scenario, allocation, seed, runtime)) return {{}, kPlainIsQuicker};
  ProposalTuner tuner(scenario, allocation, seed, runtime.monitor);
  const TrialScores check = tuner.run();
  if (check.squares == 0) return {{}, "it found no way to lose a packet"};
  if (check.effective_frames() < kTuning.effective_frames_to_trust)
    return {{},
            fmt::format(
                "its weights are not to be trusted, since {:.0f} trial frames had the worth of only {:.0f}",
                check.frames, check.effective_frames())};
  const double loss = check.scores / check.frames;
  const WeightedLosses weights{static_cast<float>(loss) * 0x1p-14, check.heaviest,
                               check.scored_losses / check.scores};
  const double variance = check.squares / check.frames - loss * loss;
  if (plain_is_quicker(loss, weights.plain_variance(loss, scenario.traffic->mean_active), variance,
                       tuner.relative_cost()))
    return {{}, kPlainIsQuicker};
  if (unsteered_collapse(scenario, allocation, seed, runtime) > kNegligible * loss)
    return {{},
            "whole frames may collapse at this load, and it cannot steer towards that where nearly every "
            "device always sends"};
  Plan plan = tuner.plan();
  plan.stream = seed.stream(Role::scoring);
  plan.proposal().score_unit = weights.unit;
  return {std::move(plan), "", weights};
}

}  // namespace gfra::core
