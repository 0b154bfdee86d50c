// The figures that tell devices apart: each one's success, the worst of those, and the weighted throughput.
#pragma once

#include "host/estimators/figures.hpp"

namespace gfra::core {

/// Each device's packets, as a simulation counts them.
class DeviceTally {
 public:
  /// `user_index` is the plan's. With `in_full`, each device gets an interval.
  DeviceTally(const Scenario& scenario, std::span<const u32> user_index, bool in_full);

  [[nodiscard]] std::span<DeviceCounts> counts() { return counts_; }

  /// A weighted throughput gets its interval from kBatches batches of frames in each stretch between two
  /// looks. This is where the batch that holds frame `done` ends.
  [[nodiscard]] u64 end_of_batch(FrameRange stretch, u64 done) const;
  /// Notes that the counts have reached frame `done`.
  void reach(FrameRange stretch, u64 done);

  void add_figures(Evaluation& evaluation) const;

 private:
  /// With retransmissions, frames cannot be cut up at will.
  [[nodiscard]] bool has_batches() const {
    return !scenario_.objective.weights.empty() && !scenario_.retransmission;
  }

  const Scenario& scenario_;
  std::span<const u32> user_index_;
  bool in_full_;
  std::vector<DeviceCounts> counts_;
  std::array<double, kBatches> sent_{};  ///< By batch, and weighted, as is the next.
  std::array<double, kBatches> decoded_{};
  double all_sent_ = 0;
  double all_decoded_ = 0;
};

/// If the evaluation's tally has them.
void add_device_ages(std::span<const u32> user_index, Evaluation& evaluation);

/// The same figures, from `evaluation.device_shares`, which are exact.
void add_exact_device_figures(const Scenario& scenario, bool in_full, Evaluation& evaluation);

/// The difference in whatever the scenario maximises. For the age, that is how much lower it is.
Estimate gain_in_objective(const Scenario& scenario, const Evaluation& evaluation,
                           const Evaluation& reference);

}  // namespace gfra::core
