// Any receiver on one slot of a fixed channel, in double precision. It is the literal rule, for enumeration.
#pragma once

#include <complex>
#include <span>
#include <vector>

#include "host/scenario/scenario.hpp"

namespace gfra::core {

struct SlotSender {
  u32 device;
  bool cancelled = false;
  bool decoded = false;  ///< In this slot.
  double factor = 1;     ///< On its device's power.
};

class SlotRule {
 public:
  SlotRule(const Scenario& scenario, std::span<const double> powers) : scenario_(scenario), powers_(powers) {}

  /// Applies the rule once, and returns whether that decoded anybody new. `senders` run from the strongest
  /// down.
  bool step(std::span<SlotSender> senders);

  /// Of one of `senders`, as the slot stands.
  double sinr(std::span<const SlotSender> senders, const SlotSender& own);

  /// The work of decoding a slot to its end, in the units of ExactReceiver::work.
  static double work(const Scenario& scenario, double senders);

 private:
  [[nodiscard]] double share_left(const SlotSender& sender) const;
  [[nodiscard]] double mrc_sinr(std::span<const SlotSender> senders, const SlotSender& own) const;
  double mmse_sinr(std::span<const SlotSender> senders, const SlotSender& own);
  double rotate_in(u32 device, double share);

  const Scenario& scenario_;
  std::span<const double> powers_;
  std::vector<SlotSender*> passed_;
  std::vector<std::complex<double>> factor_;  ///< [column][row] of the covariance's Cholesky factor.
  std::vector<std::complex<double>> signal_;
};

}  // namespace gfra::core
