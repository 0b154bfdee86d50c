#include "host/methods/search/response.hpp"

#include <algorithm>
#include <bit>
#include <numbers>
#include <numeric>

#include "host/receiver/ordered_mrc.hpp"
#include "host/tables/tables.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

enum DrawFor : std::uint8_t { kOrder, kFrames, kFirstDevice };

/// A base-2 logarithm that is within 0.09, and the same on every machine.
double rough_log2(double x) { return static_cast<double>(std::bit_cast<i64>(x)) * 0x1p-52 - 1023; }

}  // namespace

Response::Response(const MethodContext& context, const FramePool& pool, Allocation start, Rules rules)
    : scenario_(context.scenario),
      pool_(pool),
      allocation_(std::move(start)),
      rules_(std::move(rules)),
      problem_(make_training_problem(scenario_, allocation_, context.seed.stream(Role::learning))),
      engine_(context.runtime, problem_, [&pool](TrainingEngine& engine) { engine.keep_frames(pool.list); }),
      mover_of_(scenario_.devices(), kNone),
      stream_(context.seed.stream(Role::search)),
      least_(least_powers(scenario_)),
      movers_per_step_((scenario_.devices() + kStepsPerSweep - 1) / kStepsPerSweep),
      order_(scenario_.devices()) {
  constexpr u32 kUsualSteps = 256;
  for (u32 steps = 0; steps < kUsualSteps; ++steps) step_powers_.push_back(scenario_.power_at_step(steps));
}

void Response::restart_from(const Allocation& allocation) {
  allocation_ = allocation;
  std::ranges::transform(allocation.powers, problem_.power_shares.begin(),
                         [&](double power) { return share_of(power); });
}

void Response::set_weights(std::span<const double> weights) {
  constexpr double kMostWeight = 1000;  // A step's scores must stay within 31 bits.
  if (weights.empty()) return;
  const double unit = std::ranges::max(weights) / kMostWeight;
  problem_.weights.resize(weights.size());
  std::ranges::transform(weights, problem_.weights.begin(), [&](double weight) {
    return unit > 0 ? static_cast<u32>(std::ceil(weight / unit - 1e-6)) : 1;
  });
}

void Response::choose_movers(u64 number) {
  for (const u32 device : movers_) mover_of_[device] = kNone;
  if (const u64 sweep = number / steps_per_sweep(); sweep != sweep_) {
    sweep_ = sweep;
    std::iota(order_.begin(), order_.end(), 0);
    HostRandom(stream_, sweep, kOrder).shuffle(order_);
  }
  const std::span rest = std::span(order_).subspan(number % steps_per_sweep() * movers_per_step_);
  movers_ = rest.first(std::min<std::size_t>(movers_per_step_, rest.size()));
  for (u32 mover = 0; mover < movers_.size(); ++mover) mover_of_[movers_[mover]] = mover;
}

HostRandom Response::random_for(u64 step, u32 device) const { return {stream_, step, kFirstDevice + device}; }

void Response::propose_powers(u32 device, HostRandom& random, std::vector<double>& powers) const {
  constexpr u32 kFarLevels = 7;
  constexpr u32 kNearPairs = 3;
  static_assert(3 + kFarLevels + 2 * kNearPairs == kLevels);
  const double now = allocation_.powers[device];
  const double most = rules_.ceilings[device];
  const double least = std::min(least_[device], most);
  const double span = least > 0 ? (rough_log2(rank_key(most / least)) + 0.05) * std::numbers::ln2 : 0;
  const double step = scenario_.power_step_db * std::numbers::ln10 / 10;
  // On a radio with steps, a power is the number of those below the most, and so needs no exponential.
  const auto steps_down = [&](double power) {
    return step > 0 && power > 0 ? std::log(scenario_.max_power / power) / step : 0;
  };
  const double least_steps = rank_key(steps_down(least));
  const double now_steps = rank_key(steps_down(now));
  const auto add = [&](double from, double from_steps, double log_factor) {
    const double power =
        step > 0 ? power_at_step(from_steps - log_factor / step) : from * portable_exp(log_factor);
    powers.push_back(std::clamp(power, least, most));
  };
  powers.insert(powers.end(), {now, least, most});
  const double jitter = random.uniform();
  for (u32 i = 0; i < kFarLevels; ++i) add(least, least_steps, span * (i + jitter) / kFarLevels);
  double reach = span / kFarLevels * (0.25 + 0.5 * random.uniform());
  for (u32 i = 0; i < kNearPairs; ++i, reach /= 3) {
    const double log_factor = std::max(reach, step * (kNearPairs - i));
    add(now, now_steps, log_factor);
    add(now, now_steps, -log_factor);
  }
}

double Response::power_at_step(double steps) const {
  const auto nearest = static_cast<std::size_t>(std::max(steps + 0.5, 0.0));
  return nearest < step_powers_.size() ? step_powers_[nearest]
                                       : scenario_.power_at_step(static_cast<double>(nearest));
}

void Response::set_power(u32 device, double power) {
  allocation_.powers[device] = power;
  problem_.power_shares[device] = share_of(power);
}

double Response::most_traffic_moved() const {
  // A packet with several copies depends less on any one slot, and a refining step takes only sure moves.
  const double share_of_slot = allocation_.has_patterns() ? 0.1 : rules_.refines ? 0.05 : 0.03;
  return share_of_slot * pool_.mean_active() / scenario_.slots;
}

u32 Response::step(u64 number, double samples_per_device, double price) {
  choose_movers(number);
  const u32 held = pool_.list.frames();
  const auto frames = static_cast<u32>(
      std::clamp<double>(samples_per_device * scenario_.devices() / pool_.mean_active(), 1, held));
  respond(pool_.list.batch(HostRandom(stream_, number, kFrames).below(held - frames + 1), frames, number),
          price * frames);
  return frames;
}

}  // namespace gfra::core
