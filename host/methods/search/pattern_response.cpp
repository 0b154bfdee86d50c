// Best response with repetition. A choice then reaches the whole frame, which the back end decodes once for
// each option: see Trial.

#include <algorithm>

#include "host/methods/search/response.hpp"
#include "host/methods/search/starts.hpp"
#include "host/tables/tables.hpp"

namespace gfra::core {
namespace {

class PatternResponse : public Response {
 public:
  PatternResponse(const MethodContext& context, const FramePool& pool, Allocation start, Rules rules)
      : Response(context, pool, std::move(start), std::move(rules)) {
    job_.repetition = repetition_tables(scenario_, allocation_);
  }

 private:
  struct Move {
    double gain;
    u32 device;
    u32 row;
  };

  /// One slot more, one fewer, or one moved.
  [[nodiscard]] std::vector<u32> changed(std::span<const u32> pattern, HostRandom& random) const {
    std::vector<u32> slots(pattern.begin(), pattern.end());
    const auto size = static_cast<u32>(slots.size());
    const u32 kind = random.below(6);
    const bool grows = kind == 0 && size < scenario_.repetition.max_copies;
    const bool shrinks = (kind == 1 || size == scenario_.slots) && size > scenario_.repetition.segments;
    if (size == scenario_.slots && !shrinks) return slots;
    if (!grows) slots.erase(slots.begin() + random.below(size));
    if (shrinks) return slots;
    const u32 fresh = free_slot(pattern, scenario_.slots, random);
    slots.insert(std::ranges::lower_bound(slots, fresh), fresh);
    return slots;
  }

  /// The first option is the device as it is.
  void propose(u64 step, u32 device) {
    constexpr u32 kPowerOptions = 5;
    HostRandom random = random_for(step, device);
    std::vector<double> levels;
    propose_powers(device, random, levels);
    for (u32 option = 0; option < kOptions; ++option) {
      const bool moves = rules_.changes_slots && option > (scenario_.has_powers() ? kPowerOptions : 0);
      powers_.push_back(levels[!rules_.changes_slots  ? option
                               : moves || option == 0 ? 0
                                                      : 1 + random.below(kLevels - 1)]);
      if (allocation_.has_patterns())
        moves ? rows_.append(changed(allocation_.patterns[device], random))
              : rows_.append(allocation_.patterns[device]);
    }
  }

  [[nodiscard]] u32 first_row(u32 device) const { return scenario_.devices() + mover_of_[device] * kOptions; }

  /// The highest score, and among equals the least energy.
  [[nodiscard]] Move best_move(u32 device, double price) const {
    const u32 now = first_row(device);
    const auto energy = [&](u32 row) {
      return powers_[row] / scenario_.max_power *
             (allocation_.has_patterns() ? static_cast<double>(rows_[row].size())
                                         : allocation_.mean_copies(device));
    };
    Move best{0, device, now};
    for (u32 row = now + 1; row < now + kOptions && seen_[mover_of_[device]]; ++row) {
      const double gain = static_cast<double>(static_cast<i64>(scores_[row] - scores_[now])) -
                          price * pool_.shares[device] * (energy(row) - energy(now));
      if (gain > best.gain || (gain == best.gain && energy(row) < energy(best.row)))
        best = {gain, device, row};
    }
    return best;
  }

  void apply(std::vector<Move>& moves) {
    std::ranges::stable_sort(moves, std::greater(), &Move::gain);
    const double allowed = most_traffic_moved();
    std::vector<double> changed(scenario_.slots);
    std::vector<u32> row_of(scenario_.devices(), kNone);
    for (const Move& move : moves) {
      if (move.row == first_row(move.device)) continue;
      std::vector<u32> touched;
      if (rules_.changes_slots)
        std::ranges::set_symmetric_difference(rows_[move.row], rows_[move.device],
                                              std::back_inserter(touched));
      if (rules_.changes_slots && touched.empty())
        touched.assign(rows_[move.row].begin(), rows_[move.row].end());
      if (std::ranges::any_of(touched, [&](u32 slot) { return changed[slot] > allowed; })) continue;
      for (const u32 slot : touched) changed[slot] += pool_.shares[move.device];
      row_of[move.device] = move.row;
      set_power(move.device, powers_[move.row]);
    }
    if (!rules_.changes_slots) return;
    allocation_.patterns = {};
    for (u32 device = 0; device < scenario_.devices(); ++device)
      allocation_.patterns.append(rows_[row_of[device] == kNone ? device : row_of[device]]);
  }

  void respond(const FrameBatch& batch, double price) override {
    rows_ = allocation_.patterns;
    powers_ = allocation_.powers;
    for (const u32 device : movers_) propose(batch.step, device);
    if (allocation_.has_patterns()) set_patterns(job_.repetition, rows_);
    job_.power_shares.resize(powers_.size());
    std::ranges::transform(powers_, job_.power_shares.begin(), [&](double power) { return share_of(power); });
    job_.trials.clear();
    seen_.assign(movers_.size(), false);
    for (u32 frame = 0; frame < batch.frames; ++frame) {
      for (const u32 device : std::span(batch.devices_of(frame), batch.senders(frame))) {
        if (mover_of_[device] == kNone) continue;
        job_.trials.push_back({frame, device, first_row(device)});
        seen_[mover_of_[device]] = true;
      }
    }
    if (job_.trials.empty()) return;
    scores_.resize(powers_.size());
    engine_.run(static_cast<double>(job_.trials.size()) * pool_.mean_active() * kOptions,
                [&](TrainingEngine& engine) {
                  engine.on_progress = on_progress;
                  engine.score_trials(batch, job_, scores_);
                });
    std::vector<Move> moves;
    moves.reserve(movers_.size());
    for (const u32 device : movers_) moves.push_back(best_move(device, price));
    apply(moves);
  }

  TrialJob job_;
  FrameList rows_;  ///< The patterns of TrialJob's rows, whose powers are next.
  std::vector<double> powers_;
  std::vector<bool> seen_;  ///< By mover.
  std::vector<u64> scores_;
};

}  // namespace

std::unique_ptr<Response> pattern_response(const MethodContext& context, const FramePool& pool,
                                           Allocation start, Response::Rules rules) {
  return std::make_unique<PatternResponse>(context, pool, std::move(start), std::move(rules));
}

double pattern_response_cost(const Scenario& scenario, double mean_active) {
  const double copies =
      (mean_active + 1) * (scenario.repetition.segments + scenario.repetition.max_copies) / 2;
  const bool peels =
      !scenario.has_powers() && scenario.receiver.capacity == 1 && scenario.repetition.segments == 1;
  return copies * (peels ? 0.8 : 2 + slot_response_cost(scenario, copies));
}

}  // namespace gfra::core
