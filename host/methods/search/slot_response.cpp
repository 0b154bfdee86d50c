// Best response for one copy of each packet. A choice then touches one slot, which the back end scores alone.

#include <algorithm>
#include <bit>
#include <climits>

#include "host/methods/search/response.hpp"

namespace gfra::core {
namespace {

constexpr u32 kCandidates = 4;

class SlotResponse : public Response {
 public:
  SlotResponse(const MethodContext& context, const FramePool& pool, Allocation start, Rules rules)
      : Response(context, pool, std::move(start), std::move(rules)),
        candidates_(rules_.changes_slots ? std::min(kCandidates, scenario_.slots) : 1),
        scores_whole_slots_(!scenario_.papers_receiver()) {}

  void restart_from(const Allocation& allocation) override {
    Response::restart_from(allocation);
    if (rules_.changes_slots) std::ranges::copy(allocation.choices, problem_.slot_table.choices.begin());
  }

 private:
  /// What one mover would do.
  struct Choice {
    double gain = 0;
    u32 device = kNone;
    u32 candidate = 0;  ///< Zero for the slot that it is in.
    double power = 0;
  };

  /// One mover's choice, or those of two that swap slots.
  struct Move {
    Choice first;
    Choice second = {};

    [[nodiscard]] double gain() const { return first.gain + second.gain; }
  };

  /// The first candidate and the first level are where the device is now.
  void propose(u64 step, u32 device) {
    HostRandom random = random_for(step, device);
    candidate_slots_.push_back(kNone);
    // Evenly spaced among the other slots, from a random one.
    const u32 others = scenario_.slots - 1;
    const u32 offset = random.below(others);
    for (u32 i = 0; i + 1 < candidates_; ++i)
      candidate_slots_.push_back(
          (allocation_.choices[device] + 1 + (offset + i * others / (candidates_ - 1)) % others) %
          scenario_.slots);
    propose_powers(device, random, powers_);
    if (scores_whole_slots_) powers_.back() = 0;  // See MoveJob.
    rough_shares_.emplace_back(pool_.shares[device] * (1 + 2 * random.uniform()), device);
  }

  /// Where slots are full, a busy device can seldom move unless another makes room. So some candidates become
  /// swaps, between movers that are about as busy as each other.
  void propose_swaps() {
    constexpr u32 kSwaps = 2;
    std::ranges::sort(rough_shares_);
    for (u32 candidate = 1; candidate <= kSwaps && candidate + 1 < candidates_; ++candidate) {
      for (std::size_t rank = 0; rank < rough_shares_.size(); ++rank) {
        if ((rank ^ candidate) >= rough_shares_.size()) continue;
        const u32 device = rough_shares_[rank].second;
        const u32 partner = rough_shares_[rank ^ candidate].second;
        if (allocation_.choices[device] == allocation_.choices[partner]) continue;
        candidate_slots_[entry_of(device, candidate)] = allocation_.choices[partner];
        leavers_[entry_of(device, candidate)] = partner;
      }
    }
  }

  [[nodiscard]] std::size_t entry_of(u32 device, u32 candidate) const {
    return std::size_t{mover_of_[device]} * candidates_ + candidate;
  }

  /// The power with the highest score in one candidate slot, and among equals the lowest.
  [[nodiscard]] Choice best_choice(u32 device, u32 candidate, double price) const {
    const double* const powers = &powers_[std::size_t{mover_of_[device]} * kLevels];
    const int* const scores = &scores_[entry_of(device, candidate) * kLevels];
    const int* const own = &scores_[entry_of(device, 0) * kLevels];
    const u32 levels = scores_whole_slots_ ? kLevels - 1 : kLevels;
    const int unchanged = own[0] + (scores_whole_slots_ ? scores[levels] - own[levels] : 0);
    const double charge = price * pool_.shares[device] / scenario_.max_power;
    // With no price, the levels are sifted as integers, which needs no branch. Few are left to look at.
    int least_score = price == 0 ? scores[0] : INT_MIN;
    for (u32 level = 0; level < levels && price == 0; ++level)
      least_score = std::max(least_score, scores[level]);
    u32 left = 0;
    for (u32 level = 0; level < levels; ++level) left |= u32{scores[level] >= least_score} << level;
    Choice best{-HUGE_VAL, device, candidate, 0};
    for (; left != 0; left &= left - 1) {
      const int level = std::countr_zero(left);
      const double gain = scores[level] - unchanged - charge * (powers[level] - powers[0]);
      best.power = gain > best.gain    ? powers[level]
                   : gain == best.gain ? std::min(best.power, powers[level])
                                       : best.power;
      best.gain = std::max(best.gain, gain);
    }
    return best;
  }

  [[nodiscard]] bool was_seen(u32 device) const {
    const std::span scores =
        std::span(scores_).subspan(entry_of(device, 0) * kLevels, std::size_t{candidates_} * kLevels);
    return std::ranges::any_of(scores, [](int score) { return score != 0; });
  }

  [[nodiscard]] Move best_move(u32 device, double price) const {
    Move best{best_choice(device, 0, price)};
    for (u32 candidate = 1; candidate < candidates_; ++candidate) {
      Move move{best_choice(device, candidate, price)};
      if (const u32 partner = leavers_[entry_of(device, candidate)]; partner != kNone) {
        if (!was_seen(partner)) continue;
        move.second = best_choice(partner, candidate, price);
      }
      if (move.gain() > best.gain() ||
          (move.gain() == best.gain() && move.second.device == kNone && move.first.power < best.first.power))
        best = move;
    }
    return best;
  }

  [[nodiscard]] bool stays(const Move& move) const {
    return move.first.candidate == 0 && move.first.power == allocation_.powers[move.first.device];
  }

  void apply(std::vector<Move>& moves) {
    std::erase_if(moves, [&](const Move& move) { return stays(move); });
    std::ranges::stable_sort(moves, std::greater(), &Move::gain);
    const double allowed = most_traffic_moved();
    std::vector<double> changed(scenario_.slots);
    std::vector<bool> moved(movers_.size());
    const auto slot_of = [&](const Choice& choice) {
      return choice.candidate == 0 ? allocation_.choices[choice.device]
                                   : candidate_slots_[entry_of(choice.device, choice.candidate)];
    };
    const auto is_blocked = [&](const Choice& choice) {
      if (choice.device == kNone || !rules_.changes_slots) return false;
      return moved[mover_of_[choice.device]] || changed[allocation_.choices[choice.device]] > allowed ||
             changed[slot_of(choice)] > allowed;
    };
    for (const Move& move : moves) {
      if (is_blocked(move.first) || is_blocked(move.second)) continue;
      for (const Choice& choice : {move.first, move.second}) {
        if (choice.device == kNone) continue;
        set_power(choice.device, choice.power);
        if (!rules_.changes_slots) continue;
        moved[mover_of_[choice.device]] = true;
        changed[slot_of(choice)] += pool_.shares[choice.device];
        allocation_.choices[choice.device] = problem_.slot_table.choices[choice.device] = slot_of(choice);
      }
    }
  }

  void score(const FrameBatch& batch, const MoveJob& job, std::vector<int>& scores) {
    scores.resize(job.scores());
    const double packets = batch.offsets[batch.frames] - batch.offsets[0];
    engine_.run(packets * job.movers / scenario_.devices() * job.candidates, [&](TrainingEngine& engine) {
      engine.on_progress = on_progress;
      engine.score_moves(batch, job, scores);
    });
  }

  /// Scores the best of the moves again on more frames, each against staying, and drops the others.
  void recheck(std::vector<Move>& moves, const FrameBatch& batch, double price) {
    constexpr double kRechecked = 0.25;
    std::erase_if(moves, [&](const Move& move) { return stays(move); });
    std::ranges::stable_sort(moves, std::greater(), &Move::gain);
    moves.resize(std::min(moves.size(),
                          static_cast<std::size_t>(kRechecked * static_cast<double>(movers_.size())) + 1));
    if (moves.empty()) return;
    std::vector<u32> finalist_of(scenario_.devices(), kNone);
    std::vector<u32> slots;
    std::vector<float> shares;
    for (u32 finalist = 0; const Move& move : moves) {
      const u32 device = move.first.device;
      finalist_of[device] = finalist++;
      const u32 candidate = move.first.candidate;
      slots.insert(slots.end(), {kNone, candidate_slots_[entry_of(device, candidate)]});
      const std::span own =
          std::span(level_shares_).subspan(std::size_t{mover_of_[device]} * kLevels, kLevels);
      shares.insert(shares.end(), own.begin(), own.end());
    }
    const std::vector<u32> no_leavers(slots.size(), kNone);
    std::vector<int> more;
    score(batch,
          {static_cast<u32>(moves.size()), 2, finalist_of.data(), slots.data(), no_leavers.data(),
           shares.data()},
          more);
    for (const int* next = more.data(); Move & move : moves) {
      const u32 device = move.first.device;
      const u32 candidate = move.first.candidate;
      for (u32 level = 0; level < kLevels; ++level) {
        scores_[entry_of(device, 0) * kLevels + level] += next[level];
        if (candidate != 0) scores_[entry_of(device, candidate) * kLevels + level] += next[kLevels + level];
      }
      next += std::size_t{2} * kLevels;
      move = {std::max(best_choice(device, 0, price), best_choice(device, candidate, price),
                       [](const Choice& a, const Choice& b) { return a.gain < b.gain; })};
    }
  }

  void respond(const FrameBatch& batch, double price) override {
    constexpr double kFirstLook = 0.25;
    candidate_slots_.clear();
    powers_.clear();
    rough_shares_.clear();
    for (const u32 device : movers_) propose(batch.step, device);
    leavers_.assign(candidate_slots_.size(), kNone);
    if (!rules_.refines) propose_swaps();
    level_shares_.resize(powers_.size());
    std::ranges::transform(powers_, level_shares_.begin(), [&](double power) { return share_of(power); });
    const u32 first_frames = rules_.refines ? static_cast<u32>(kFirstLook * batch.frames) + 1 : batch.frames;
    score({first_frames, batch.offsets, batch.devices, batch.step},
          {static_cast<u32>(movers_.size()), candidates_, mover_of_.data(), candidate_slots_.data(),
           leavers_.data(), level_shares_.data()},
          scores_);
    std::vector<Move> moves;
    moves.reserve(movers_.size());
    for (const u32 device : movers_) {
      if (was_seen(device)) moves.push_back(best_move(device, price * first_frames / batch.frames));
    }
    if (first_frames < batch.frames)
      recheck(moves,
              {batch.frames - first_frames, batch.offsets + first_frames, batch.devices_of(first_frames),
               ~batch.step},
              price);
    apply(moves);
  }

  u32 candidates_;
  bool scores_whole_slots_;
  std::vector<std::pair<double, u32>> rough_shares_;  ///< Of the movers, each with its device.
  std::vector<u32> candidate_slots_;
  std::vector<u32> leavers_;
  std::vector<double> powers_;  ///< [mover][level], as is the next.
  std::vector<float> level_shares_;
  std::vector<int> scores_;
};

}  // namespace

std::unique_ptr<Response> slot_response(const MethodContext& context, const FramePool& pool, Allocation start,
                                        Response::Rules rules) {
  return std::make_unique<SlotResponse>(context, pool, std::move(start), std::move(rules));
}

double slot_response_cost(const Scenario& scenario, double mean_active) {
  if (scenario.papers_receiver()) return 1;
  const double senders = 1 + mean_active / scenario.slots;
  if (!scenario.has_powers()) return 1 + senders / 2;
  const double antennas = scenario.antennas;
  const double passes = scenario.receiver.cancellation == Cancellation::iterative ? 3 : 1;
  return 1 + senders * (senders * (4 + antennas) / 30 +
                        passes * (scenario.uses_mmse() ? antennas * antennas / 20 : senders * antennas / 40));
}

}  // namespace gfra::core
