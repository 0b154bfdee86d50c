// What a scenario maximises. Evaluations, comparisons and the search ask it, and never which one it is. To
// add one, write its file, and give it a line in kObjectiveKinds and in `objective_of`.
#pragma once

#include "host/estimators/evaluation.hpp"

namespace gfra::core {

/// The defaults are those of a sum over packets.
class Objective {
 public:
  struct Traits {
    bool tells_devices_apart = false;  ///< It needs each device's counts.
    /// It is a sum over the packets of single frames. Then a best response can judge a move by itself, and a
    /// device loses nothing by keeping to one slot.
    bool is_sum = true;
    double most_gain = 1;
    const char* gain_words = "gain over";
    int gain_places = 4;
  };

  explicit Objective(Traits its_traits) : traits(its_traits) {}
  virtual ~Objective() = default;

  // Measuring it.

  /// Where the user gives no budget, and the usual frames would not do.
  [[nodiscard]] virtual std::optional<u64> default_frames(const Traffic&) const { return {}; }
  /// By device, if its interval needs the weighted packets of batches of frames.
  [[nodiscard]] virtual std::span<const double> batch_weights(const Scenario&) const { return {}; }
  /// Works out its own figure, in an evaluation that has the devices' shares.
  virtual void add_figure(const Scenario&, Evaluation&) const {}
  /// That figure, turned so that more is better.
  [[nodiscard]] virtual Estimate value(const Figures& figures) const = 0;
  [[nodiscard]] virtual PairedGain gain(const Evaluation& own, const Evaluation& reference) const {
    return {difference(value(own.figures), value(reference.figures))};
  }

  // Searching for it, with evaluations on the same random numbers.

  /// By device: what it costs. Changes to different slots can then be judged apart.
  [[nodiscard]] virtual std::vector<double> device_costs(const Scenario& scenario,
                                                         const Evaluation& evaluation) const;
  /// What allocations are ranked by, which may be less noisy than the value. By default, less cost is more.
  [[nodiscard]] virtual double merit(const Scenario& scenario, const Evaluation& evaluation) const;
  /// By about three standard errors.
  [[nodiscard]] virtual bool clearly_better(const Scenario& scenario, const Evaluation& challenger,
                                            const Evaluation& holder) const;
  /// By device: what one of its packets counts for at first, given how often each sends. Empty if all alike.
  [[nodiscard]] virtual std::vector<double> packet_weights(const Scenario& scenario,
                                                           std::span<const double> /*activity*/,
                                                           double /*mean_active*/) const {
    return scenario.objective.weights;
  }
  /// By device: a factor on that, for how much one more success would now lower the costs.
  [[nodiscard]] virtual std::vector<double> marginal_weights(const Evaluation& evaluation) const {
    return std::vector<double>(evaluation.device_shares.size(), 1);
  }

  const Traits traits;
};

const Objective& objective_of(const Scenario& scenario);

const Objective& throughput_objective();
const Objective& weighted_objective();
const Objective& worst_device_objective();
const Objective& age_objective();

/// A share of so many independent packets, which misses on each side with at most the chance `tail`.
Estimate success_interval(double share, double packets, double tail = kTail);

}  // namespace gfra::core
