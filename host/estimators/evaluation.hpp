// All that is known of an allocation once it has been scored.
#pragma once

#include "host/estimators/estimator.hpp"

namespace gfra::core {

enum class StoppedBy : std::uint8_t { frames, precision, interrupt, exact };
inline constexpr std::array kStoppedByNames{"frames", "precision", "interrupt", "exact"};

/// The packets of batches of frames, with each device's weighted: see `Objective::batch_weights`.
struct WeightedBatches {
  std::array<double, kBatches> sent{};
  std::array<double, kBatches> decoded{};
  double all_sent = 0;
  double all_decoded = 0;
  double effective_packets = 0;  ///< Worked out with the figure, as is the next.
  double rare_share =
      0;  ///< Of the weight: what lies in packets that may have come too seldom, or too often.
};

struct Evaluation {
  Figures figures;
  StoppedBy stopped_by = StoppedBy::exact;
  std::string backend = "cpu";
  std::string hardware = {};
  std::shared_ptr<const Estimator> estimator = {};
  Tally tally{};

  // By device, where devices were counted.
  std::vector<double> device_shares = {};   ///< Of its packets that were delivered, or NaN if it sent none.
  std::vector<double> device_packets = {};  ///< The independent ones behind that share. Empty if it is exact.
  std::vector<std::optional<Estimate>> device_success = {};  ///< Only if each was asked for.
  std::vector<double> device_ages = {};  ///< Under the objective of age. Zero for a device that never sends.
  std::vector<u32> out_of_range = {};
  std::optional<WeightedBatches> weighted = {};

  [[nodiscard]] bool exact() const { return stopped_by == StoppedBy::exact; }
  [[nodiscard]] u64 frames() const { return tally.total().frames; }
  [[nodiscard]] bool has_shared_error() const { return estimator->has_shared_error(frames()); }
  [[nodiscard]] bool is_paired_with(const Evaluation& other) const {
    return estimator->has_common_frames() && other.estimator->has_common_frames() &&
           frames() == other.frames();
  }
};

/// Refuses, and says why, where that is not feasible. It is smoothed if there is a `sharpness`. Throws
/// Interrupted if asked to stop.
Evaluation enumerated(const Scenario& scenario, const Allocation& allocation, std::optional<double> sharpness,
                      const Monitor& monitor);

/// Never for a log, whose interval comes from its blocks.
bool cheaper_to_enumerate(const Scenario& scenario, const Allocation& allocation, const Budget& budget);

}  // namespace gfra::core
