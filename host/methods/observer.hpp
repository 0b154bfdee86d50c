// The frames that the base station sees. Methods that learn get their activity from here alone.
#pragma once

#include <optional>

#include "host/methods/correction.hpp"
#include "host/methods/method.hpp"
#include "kernels/model/tally.hpp"

namespace gfra::core {

class Observer {
 public:
  explicit Observer(const MethodContext& context);

  /// Any frames, at any time, with the detection errors in them and any correction of those. They are never
  /// the scoring frames.
  [[nodiscard]] FrameList frames(FrameRange range) const;

  /// The packets in a frame, as the first frames show it. Above zero.
  [[nodiscard]] double mean_active() const { return mean_active_; }

  /// The length of the cycle, if the frames are listed ones; zero if they never repeat.
  [[nodiscard]] u32 cycle() const { return listed_.frames(); }

  /// How many frames there are, if those are all that can be known and are only a sample of the traffic.
  [[nodiscard]] std::optional<u64> sample_size() const { return sample_size_; }

 private:
  [[nodiscard]] FrameList with_errors(FrameList truth, FrameRange range) const;
  [[nodiscard]] FrameList uncorrected(FrameRange range) const;
  void measure_mean_active();
  void prepare_correction(const MethodContext& context);

  Detection detection_;
  Stream miss_stream_;
  Plan activity_;
  std::optional<Plan> false_alarms_;
  FrameList listed_;
  std::optional<Corrector> corrector_;
  std::optional<u64> sample_size_;
  double mean_active_ = 1;
};

}  // namespace gfra::core
