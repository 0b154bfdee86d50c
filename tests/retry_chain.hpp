// Retransmissions as an exact Markov chain, for a few devices under the collision receiver. It shares no code
// with gfra. Beside the law of the buffers it carries the first moments of each device's wait and age, which
// follow a linear recursion of their own.
#pragma once

#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <string>
#include <tuple>
#include <vector>

namespace retry_chain {

struct Network {
  std::vector<double> activity;
  int slots;
  std::vector<int> own_slots;  ///< Empty for random ones.
  int attempts;
  double retry_probability;
  bool keeps;
  int deadline = 0;  ///< Zero for none.

  [[nodiscard]] std::string toml() const {
    return fmt::format(
        "slots = {}\nreceiver.model = 'collision'\nactivity.probabilities = [{}]\n[retransmission]\nattempts "
        "= {}\n"
        "retry_probability = {}\non_arrival = '{}'\n{}",
        slots, fmt::join(activity, ", "), attempts, retry_probability, keeps ? "keep" : "replace",
        deadline == 0 ? "" : fmt::format("deadline = {}", deadline));
  }
};

struct Truth {
  double packet_loss = 0;
  double delay = 0;
  double sends_per_packet = 0;
  double age = 0;
  double delivered_at_once = 0;
  std::vector<double> device_success = {};
};

/// Its packet's sends, which are zero if it has none, and with a deadline the frames that it has lasted.
using Buffer = std::pair<int, int>;
using State = std::vector<Buffer>;

struct Move {
  double chance;
  bool fresh;
  int slot;  ///< Negative for none.
};

inline std::vector<Move> moves_of(const Network& network, std::size_t device, Buffer buffer) {
  const double fresh = network.keeps && buffer.first != 0 ? 0 : network.activity[device];
  const double again = buffer.first != 0 ? (1 - fresh) * network.retry_probability : 0;
  std::vector<Move> moves{{1 - fresh - again, false, -1}};
  for (int slot = 0; slot < network.slots; ++slot) {
    const double share = network.own_slots.empty()           ? 1.0 / network.slots
                         : network.own_slots[device] == slot ? 1
                                                             : 0;
    moves.insert(moves.end(), {{fresh * share, true, slot}, {again * share, false, slot}});
  }
  std::erase_if(moves, [](const Move& move) { return move.chance < 1e-15; });
  return moves;
}

class Chain {
 public:
  explicit Chain(const Network& network) : network_(network), devices_(network.activity.size()) {
    number_of(State(devices_));
    for (std::size_t from = 0; from < states_.size(); ++from) {
      std::vector<Move> frame;
      enumerate(from, frame, 1);
    }
  }

  [[nodiscard]] Truth solve(int frames) const {
    // By state: its chance, and then each device's wait and age, times that chance.
    std::vector law(states_.size(), std::vector<double>(1 + 2 * devices_));
    law[0][0] = 1;
    Truth truth;
    for (int frame = 0; frame < frames; ++frame)
      law = stepped(law, truth = {.device_success = std::vector<double>(devices_)});
    const double arrivals = std::accumulate(network_.activity.begin(), network_.activity.end(), 0.0);
    const double delivered = std::accumulate(truth.device_success.begin(), truth.device_success.end(), 0.0);
    for (std::size_t device = 0; device < devices_; ++device)
      truth.device_success[device] /= network_.activity[device];
    return {1 - delivered / arrivals,           truth.delay / delivered,
            truth.sends_per_packet / arrivals,  truth.age / static_cast<double>(devices_),
            truth.delivered_at_once / arrivals, truth.device_success};
  }

 private:
  using Law = std::vector<std::vector<double>>;
  /// From, to, and a bit for each device that is fresh, that sends, and that is delivered.
  using Step = std::tuple<std::size_t, std::size_t, unsigned, unsigned, unsigned>;

  std::size_t number_of(const State& state) {
    const auto [found, is_new] = numbers_.emplace(state, states_.size());
    if (is_new) states_.push_back(state);
    return found->second;
  }

  void enumerate(std::size_t from, std::vector<Move>& frame, double chance) {
    if (frame.size() == devices_) return add_step(from, frame, chance);
    for (const Move& move : moves_of(network_, frame.size(), states_[from][frame.size()])) {
      frame.push_back(move);
      enumerate(from, frame, chance * move.chance);
      frame.pop_back();
    }
  }

  void add_step(std::size_t from, const std::vector<Move>& frame, double chance) {
    State next = states_[from];
    unsigned fresh = 0;
    unsigned sent = 0;
    unsigned delivered = 0;
    for (std::size_t device = 0; device < devices_; ++device) {
      const Move& move = frame[device];
      Buffer& buffer = next[device];
      const bool through = move.slot >= 0 && std::ranges::count(frame, move.slot, &Move::slot) == 1;
      if (move.fresh) buffer = {};
      buffer.first += move.slot >= 0 ? 1 : 0;
      buffer.second += buffer.first != 0 && network_.deadline != 0 ? 1 : 0;
      if (through || buffer.first == network_.attempts ||
          (buffer.second != 0 && buffer.second == network_.deadline))
        buffer = {};
      fresh |= move.fresh ? 1U << device : 0;
      sent |= move.slot >= 0 ? 1U << device : 0;
      delivered |= through ? 1U << device : 0;
    }
    steps_[{from, number_of(next), fresh, sent, delivered}] += chance;
  }

  /// Adds this frame's means to `sums`.
  [[nodiscard]] Law stepped(const Law& law, Truth& sums) const {
    Law next(law.size(), std::vector<double>(law[0].size()));
    for (const auto& [step, chance] : steps_) {
      const auto [from, to, fresh, sent, delivered] = step;
      const double mass = chance * law[from][0];
      next[to][0] += mass;
      for (std::size_t device = 0; device < devices_; ++device) {
        const auto has = [&](unsigned bits) { return ((bits >> device) & 1U) != 0; };
        const double lasted = mass + (has(fresh) ? 0 : chance * law[from][1 + 2 * device]);
        const double age = has(delivered) ? lasted : mass + chance * law[from][2 + 2 * device];
        next[to][1 + 2 * device] += states_[to][device].first != 0 ? lasted : 0;
        next[to][2 + 2 * device] += age;
        sums.age += age;
        sums.sends_per_packet += has(sent) ? mass : 0;
        sums.delay += has(delivered) ? lasted : 0;
        sums.delivered_at_once += has(delivered & fresh) ? mass : 0;
        sums.device_success[device] += has(delivered) ? mass : 0;
      }
    }
    return next;
  }

  Network network_;
  std::size_t devices_;
  std::vector<State> states_;
  std::map<State, std::size_t> numbers_;
  std::map<Step, double> steps_;
};

/// Long enough for the age of a device that delivers once in a hundred frames.
inline Truth solved(const Network& network) { return Chain(network).solve(2500); }

/// The first two are those of the cases retries-keep and retries-own-slots.
inline std::vector<Network> networks() {
  return {{{0.287, 0.369, 0.212, 0.289}, 2, {}, 3, 0.5, true},
          {{0.532, 0.468, 0.321, 0.435}, 2, {0, 0, 1, 0}, 3, 1, false},
          {{0.3, 0.2, 0.02}, 1, {}, 3, 0.4, true, 4},
          {{0.02, 0.05, 0.015}, 3, {}, 4, 0.8, false}};
}

/// 200 devices on one slot, with no limit on attempts. Its chain on the number waiting loses 0.027604 at a
/// retry probability of 0.01. At 0.06 it loses 0.00518 from empty, for some 1e13 frames, and 0.9997 from
/// full.
inline std::string eager_aloha(double retry_probability) {
  return fmt::format(
      "slots = 1\nreceiver.model = 'collision'\nactivity = {{ devices = 200, probabilities = 0.001 }}\n"
      "retransmission = {{ on_arrival = 'keep', retry_probability = {} }}",
      retry_probability);
}

}  // namespace retry_chain
