// Undoing detection errors, from their rates and the observed frequencies alone.
#pragma once

#include "host/scenario/scenario.hpp"

namespace gfra::core {

class Corrector {
 public:
  /// `weights` works on whole blocks of this many frames.
  static constexpr u64 kBlock = 1024;

  /// `frequencies`, by device, are the shares of frames in which it was seen.
  Corrector(const Detection& detection, std::span<const double> frequencies, Seed seed);

  /// `seen` are the frames from number `first` on.
  [[nodiscard]] FrameList corrected(const FrameList& seen, u64 first) const;

 private:
  [[nodiscard]] FrameList resampled(const FrameList& seen, u64 first) const;
  [[nodiscard]] FrameList weighted(const FrameList& seen, u64 first) const;

  Correction correction_;
  Stream stream_;
  std::vector<double> active_if_seen_;  ///< By device.
  Plan active_if_unseen_;
  std::vector<double> log_weights_;  ///< By device: what its being seen adds to a frame's.
  double empty_log_weight_ = 0;
};

}  // namespace gfra::core
