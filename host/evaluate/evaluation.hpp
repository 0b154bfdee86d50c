// What an evaluation reports, and how that follows from a tally.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "host/scenario/allocation.hpp"
#include "host/scenario/scenario.hpp"
#include "host/statistics/intervals.hpp"

namespace gfra::core {

enum class StoppedBy : std::uint8_t { frames, precision, interrupt, exact };
inline constexpr std::array kStoppedByNames{"frames", "precision", "interrupt", "exact"};

/// The three figures of the model.
struct Figures {
  Estimate throughput;
  Estimate normalized_throughput;
  Estimate average_power;
};

/// What is known of an evaluation before any frame is simulated. Plain bytes, so it can travel and be saved.
struct Basis {
  double mean_active = 0;
  double average_power = 0;
  /// For a log, by block: its real frames, their packets, and the power that those spend.
  u32 blocks = 0;
  std::array<double, kBatches> block_frames{};
  std::array<double, kBatches> block_packets{};
  std::array<double, kBatches> block_power{};
};

Basis basis_of(const Traffic& traffic, const Allocation& allocation);

struct Evaluation {
  Figures figures;
  StoppedBy stopped_by = StoppedBy::exact;
  std::string backend = "cpu";
  std::string hardware;
  Basis basis;
  Tally tally{};
  std::vector<std::optional<Estimate>> device_success;  ///< Empty unless asked for.

  [[nodiscard]] bool exact() const { return stopped_by == StoppedBy::exact; }
};

Figures figures_of(const Basis& basis, const Tally& tally);
Figures figures_of(const Basis& basis, Estimate normalized_throughput);

/// The part of the normalised throughput's half-width that more simulated frames would shrink.
double simulation_error(const Basis& basis, const Tally& tally);

/// The difference in normalised throughput. It is paired if both were simulated on the same frames.
PairedGain gain_over(const Evaluation& evaluation, const Evaluation& reference);

Figures mean_over_draws(std::span<const Figures> draws, bool share_frames);

}  // namespace gfra::core
