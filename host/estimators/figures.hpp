// What an evaluation reports, and how that follows from a tally.
#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/estimators/runs/run_design.hpp"
#include "host/scenario/allocation.hpp"
#include "host/scenario/scenario.hpp"
#include "host/statistics/weighted.hpp"

namespace gfra::core {

enum class StoppedBy : std::uint8_t { frames, precision, interrupt, exact };
inline constexpr std::array kStoppedByNames{"frames", "precision", "interrupt", "exact"};

enum class Sampling : std::uint8_t { plain, importance };
inline const std::vector<std::string> kSamplings{"plain", "importance"};

struct Figures {
  Estimate throughput;
  Estimate normalized_throughput;
  Estimate average_power;
  Estimate packet_loss = {};
  double load_per_slot = 0;  ///< Packets per packet-sized slot, as is the next.
  Estimate slot_throughput = {};
  bool has_power = true;  ///< If not, `average_power` means nothing.

  // These are there only where they apply: see kOptionalFigures.
  std::optional<Estimate> weighted_throughput = {};
  std::optional<Estimate> worst_device = {};
  std::optional<Estimate> value = {};  ///< Of the key that was solved for.
  std::optional<Estimate> delay = {};  ///< In frames, as is the age.
  std::optional<Estimate> sends_per_packet = {};
  std::optional<Estimate> age = {};

  double out_of_range = 0;  ///< The devices that `worst_device` leaves out.
  Sampling sampling = Sampling::plain;
  double equivalent_frames = 0;  ///< Zero for an exact result.

  // With retransmissions.
  std::vector<Estimate> delay_distribution = {};  ///< The share of packets delivered within 1, 2, ... frames.
  Unsettled unsettled = Unsettled::nothing;
  std::shared_ptr<const Figures> congested = {};  ///< From full buffers, if the network is bistable.

  [[nodiscard]] bool has_retries() const { return sends_per_packet.has_value(); }
  /// For any number of frames from 1. Beyond the distribution's end it is known only to lie below all that is
  /// delivered.
  [[nodiscard]] Estimate delivered_within(std::size_t frames) const {
    if (delay_distribution.empty()) return normalized_throughput;
    return frames <= delay_distribution.size()
               ? delay_distribution[frames - 1]
               : covering_both(delay_distribution.back(), normalized_throughput);
  }
};

struct OptionalFigure {
  const char* key;
  const char* words;
  std::optional<Estimate> Figures::*estimate;
  double least = 0;
  double most = 1;
};

inline constexpr std::array kOptionalFigures{
    OptionalFigure{"weighted_throughput", "weighted throughput", &Figures::weighted_throughput},
    OptionalFigure{"worst_device", "worst device", &Figures::worst_device},
    OptionalFigure{"value", "value", &Figures::value, -HUGE_VAL, HUGE_VAL},
    OptionalFigure{"delay", "delay", &Figures::delay, 1, HUGE_VAL},
    OptionalFigure{"sends_per_packet", "sends per packet", &Figures::sends_per_packet, 0, HUGE_VAL},
    OptionalFigure{"age", "age", &Figures::age, 1, HUGE_VAL}};

/// What is known of an evaluation before any frame is simulated. Plain bytes, so it can travel and be saved.
struct KnownQuantities : KnownTraffic {
  double average_power = 0;
  bool has_power = true;
  double packet_sized_slots = 1;
  /// For a log, by block: its real frames, their packets, and the power that those spend.
  u32 blocks = 0;
  std::array<double, kBatches> block_frames{};
  std::array<double, kBatches> block_packets{};
  std::array<double, kBatches> block_power{};

  WeightedLosses weights{};
  RunDesign runs{};

  [[nodiscard]] bool steered() const { return weights.unit != 0; }
  [[nodiscard]] Delivery delivery(const Tally& tally) const {
    if (runs.used()) return estimate_delivery(tally, *this, runs.known);
    return steered() ? estimate_delivery(tally, weights) : estimate_delivery(tally, *this);
  }

  /// Tallies that differ in this are of different frames, even under one seed. It is zero for plain frames.
  [[nodiscard]] double kind_of_frames() const {
    return runs.used() ? runs.known.run_frames * 0x1p20 + runs.known.group_frames : weights.unit;
  }

  /// Whether runs of this length on other channel draws would err the same way: see `mean_over_draws`.
  [[nodiscard]] bool has_shared_error(u64 frames) const {
    return blocks != 0 || has_rare_bursts(static_cast<double>(frames));
  }
};

KnownQuantities known_quantities(const Scenario& scenario, const Allocation& allocation);

struct Evaluation {
  Figures figures;
  StoppedBy stopped_by = StoppedBy::exact;
  std::string backend = "cpu";
  std::string hardware;
  KnownQuantities known;
  Tally tally{};
  std::vector<std::optional<Estimate>> device_success;  ///< Empty unless asked for.
  /// Also for an objective that tells devices apart. By device: the share of its packets that was delivered,
  /// or NaN if it sent none.
  std::vector<double> device_shares = {};
  std::vector<double> device_ages = {};  ///< Under the objective of age. Zero for a device that never sends.
  std::vector<u32> out_of_range = {};
  std::vector<double> weighted_batches = {};  ///< The weighted throughput of batches of frames.

  [[nodiscard]] bool exact() const { return stopped_by == StoppedBy::exact; }
  [[nodiscard]] bool has_shared_error() const {
    return !exact() && known.has_shared_error(tally.total().frames);
  }
};

Figures figures_of(const KnownQuantities& known, const Tally& tally);
Figures figures_of(const KnownQuantities& known, Estimate normalized_throughput, Estimate packet_loss);

/// The difference in normalised throughput. It is paired if both were simulated on the same frames.
PairedGain gain_over(const Evaluation& evaluation, const Evaluation& reference);

Figures mean_over_draws(std::span<const Figures> draws, bool shared_error);

}  // namespace gfra::core
