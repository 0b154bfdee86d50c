#include "host/methods/search/best_response.hpp"

#include <algorithm>
#include <bit>
#include <numbers>
#include <numeric>

#include "host/base/host_random.hpp"
#include "host/evaluate/tables.hpp"
#include "host/receiver/ordered_mrc.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

enum DrawFor : std::uint8_t { kOrder, kFrames, kFirstDevice };

constexpr u32 kCandidates = 4;
constexpr u32 kStepsPerSweep = 3;
/// Moves are scored against slots as they were, so a step may change only this share of a slot's load.
constexpr double kMostTrafficMoved = 0.1;

/// A base-2 logarithm that is within 0.09, and the same on every machine.
double rough_log2(double x) { return static_cast<double>(std::bit_cast<i64>(x)) * 0x1p-52 - 1023; }

}  // namespace

BestResponse::BestResponse(const MethodContext& context, const FramePool& pool, Allocation start, Rules rules)
    : scenario_(context.scenario),
      pool_(pool),
      stream_(context.seed.stream(Role::search)),
      allocation_(std::move(start)),
      rules_(std::move(rules)),
      least_(least_powers(scenario_)),
      movers_per_step_((scenario_.devices() + kStepsPerSweep - 1) / kStepsPerSweep),
      candidates_(rules_.changes_slots ? std::min(kCandidates, scenario_.slots) : 1),
      problem_(make_training_problem(scenario_, allocation_, context.seed.stream(Role::learning))),
      order_(scenario_.devices()),
      mover_of_(scenario_.devices(), kNone) {
  constexpr double kSimulatedPacketsPerScored = 4;
  constexpr double kTypicalSamples = 200;
  engine_.emplace(context.runtime, problem_,
                  kSimulatedPacketsPerScored * rules_.frames_in_all * pool.mean_active(),
                  kSimulatedPacketsPerScored * kTypicalSamples * scenario_.devices());
  engine_->run([&](TrainingEngine& engine) { engine.keep_frames(pool.list); });
}

void BestResponse::restart_from(const Allocation& allocation) {
  allocation_ = allocation;
  if (rules_.changes_slots) std::ranges::copy(allocation.choices, problem_.slot_table.choices.begin());
  std::ranges::transform(allocation.powers, problem_.power_shares.begin(),
                         [&](double power) { return static_cast<float>(power / scenario_.max_power); });
}

void BestResponse::choose_movers(u64 number) {
  for (const u32 device : movers_) mover_of_[device] = kNone;
  if (const u64 sweep = number / steps_per_sweep(); sweep != sweep_) {
    sweep_ = sweep;
    std::iota(order_.begin(), order_.end(), 0);
    HostRandom(stream_, sweep, kOrder).shuffle(order_);
  }
  const std::span rest = std::span(order_).subspan(number % steps_per_sweep() * movers_per_step_);
  movers_ = rest.first(std::min<std::size_t>(movers_per_step_, rest.size()));
}

/// The first candidate and the first level are where the device is now.
void BestResponse::propose(u64 number, u32 device) {
  constexpr u32 kFarLevels = 7;
  constexpr u32 kNearPairs = 3;
  static_assert(3 + kFarLevels + 2 * kNearPairs == kLevels);
  HostRandom random(stream_, number, kFirstDevice + device);
  candidate_slots_.push_back(kNone);
  if (candidates_ > 1) {
    // Evenly spaced among the other slots, from a random one.
    const u32 others = scenario_.slots - 1;
    const u32 offset = random.below(others);
    for (u32 i = 0; i + 1 < candidates_; ++i) {
      candidate_slots_.push_back(
          (allocation_.choices[device] + 1 + (offset + i * others / (candidates_ - 1)) % others) %
          scenario_.slots);
    }
  }

  const double now = allocation_.powers[device];
  const double most = rules_.ceilings[device];
  const double least = std::min(least_[device], most);
  const double span = least > 0 ? (rough_log2(rank_key(most / least)) + 0.05) * std::numbers::ln2 : 0;
  const auto add = [&](double power) {
    level_shares_.push_back(static_cast<float>(std::clamp(power, least, most) / scenario_.max_power));
  };
  level_shares_.push_back(problem_.power_shares[device]);
  add(least);
  add(most);
  const double jitter = random.uniform();
  for (u32 i = 0; i < kFarLevels; ++i) add(least * portable_exp(span * (i + jitter) / kFarLevels));
  double reach = span / kFarLevels * (0.25 + 0.5 * random.uniform());
  for (u32 i = 0; i < kNearPairs; ++i, reach /= 3) {
    add(now * portable_exp(reach));
    add(now * portable_exp(-reach));
  }
}

/// The highest score, and among equals the lowest power.
BestResponse::Move BestResponse::best_move(u32 mover, double price) const {
  const u32 device = movers_[mover];
  const std::span shares = std::span(level_shares_).subspan(std::size_t{mover} * kLevels, kLevels);
  const std::span scores = std::span(scores_).subspan(std::size_t{mover} * candidates_ * kLevels,
                                                      std::size_t{candidates_} * kLevels);
  Move best{0, device, kNone, shares[0]};
  if (std::ranges::all_of(scores, [](int score) { return score == 0; })) return best;  // It was not seen.
  for (std::size_t option = 1; option < scores.size(); ++option) {
    const float share = shares[option % kLevels];
    const double gain = scores[option] - scores[0] - price * pool_.shares[device] * (share - shares[0]);
    if (gain > best.gain || (gain == best.gain && share < best.share)) {
      best = {gain, device, candidate_slots_[std::size_t{mover} * candidates_ + option / kLevels], share};
    }
  }
  return best;
}

void BestResponse::apply(std::vector<Move>& moves) {
  std::ranges::stable_sort(moves, std::greater(), &Move::gain);
  const double allowed = kMostTrafficMoved * pool_.mean_active() / scenario_.slots;
  std::vector<double> changed(scenario_.slots);
  for (const Move& move : moves) {
    const u32 device = move.device;
    if (move.slot == kNone && move.share == problem_.power_shares[device]) continue;
    if (rules_.changes_slots) {
      const u32 from = allocation_.choices[device];
      const u32 to = move.slot == kNone ? from : move.slot;
      if (changed[from] > allowed || changed[to] > allowed) continue;
      changed[to] += pool_.shares[device];
      allocation_.choices[device] = problem_.slot_table.choices[device] = to;
    }
    if (move.share == problem_.power_shares[device]) continue;
    // A share is a float, so one that is a rounding away from a limit means that limit.
    const double most = rules_.ceilings[device];
    const double least = std::min(least_[device], most);
    const double power = move.share * scenario_.max_power;
    allocation_.powers[device] = power < least * (1 + 1e-6)  ? least
                                 : power > most * (1 - 1e-6) ? most
                                                             : power;
    problem_.power_shares[device] = static_cast<float>(allocation_.powers[device] / scenario_.max_power);
  }
}

u32 BestResponse::step(u64 number, double samples_per_device, double price) {
  choose_movers(number);
  candidate_slots_.clear();
  level_shares_.clear();
  for (u32 mover = 0; mover < movers_.size(); ++mover) {
    mover_of_[movers_[mover]] = mover;
    propose(number, movers_[mover]);
  }
  const u32 held = pool_.list.frames();
  const auto frames = static_cast<u32>(
      std::clamp<double>(samples_per_device * scenario_.devices() / pool_.mean_active(), 1, held));
  const MoveJob job{static_cast<u32>(movers_.size()), candidates_, mover_of_.data(), candidate_slots_.data(),
                    level_shares_.data()};
  scores_.resize(job.scores());
  const FrameBatch batch =
      pool_.list.batch(HostRandom(stream_, number, kFrames).below(held - frames + 1), frames, number);
  engine_->run([&](TrainingEngine& engine) {
    engine.on_progress = on_progress;
    engine.score_moves(batch, job, scores_);
  });

  std::vector<Move> moves;
  moves.reserve(job.movers);
  for (u32 mover = 0; mover < job.movers; ++mover) moves.push_back(best_move(mover, price * frames));
  apply(moves);
  return frames;
}

}  // namespace gfra::core
