// What is reported of an allocation, whatever estimated it.
#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/statistics/runs.hpp"

namespace gfra::core {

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
  /// For a mean over channel draws, where those differ: see OutageRisk.
  std::optional<double> unseen_outage = {};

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

Figures mean_over_draws(std::span<const Figures> draws, bool shared_error);

}  // namespace gfra::core
