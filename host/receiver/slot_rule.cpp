#include "host/receiver/slot_rule.hpp"

#include <algorithm>

#include "host/receiver/ordered_mrc.hpp"

namespace gfra::core {

double SlotRule::share_left(const SlotSender& sender) const {
  return sender.factor * (sender.cancelled ? scenario_.receiver.residual : 1);
}

double SlotRule::mrc_sinr(std::span<const SlotSender> senders, const SlotSender& own) const {
  double noise = 1;
  for (const SlotSender& other : senders) {
    if (&other == &own || share_left(other) == 0) continue;
    noise += share_left(other) * scenario_.snr(other.device, powers_[other.device]) *
             ordered_mrc::leakage(scenario_, own.device, other.device);
  }
  return own.factor * scenario_.snr(own.device, powers_[own.device]) / noise;
}

/// Adds a signal to the covariance by Givens rotations, which keep the noise however strong the signal is.
/// Returns the SINR that it had against what was there: the determinant grows by 1 + SINR.
double SlotRule::rotate_in(u32 device, double share) {
  const std::size_t antennas = scenario_.antennas;
  const double amplitude = std::sqrt(share * powers_[device] / scenario_.noise_power);
  signal_.resize(antennas);
  std::ranges::transform(scenario_.coefficients_of(device), signal_.begin(),
                         [&](std::complex<double> h) { return h * amplitude; });
  double sinr = 0;
  for (std::size_t column = 0; column < antennas; ++column) {
    std::complex<double>* const factor = &factor_[column * antennas];
    const double diagonal = factor[column].real();
    const std::complex<double> pivot = signal_[column];
    const double length = std::sqrt(diagonal * diagonal + std::norm(pivot));
    sinr += (1 + sinr) * std::norm(pivot) / (diagonal * diagonal);
    factor[column] = length;
    for (std::size_t row = column + 1; row < antennas; ++row) {
      const std::complex<double> before = factor[row];
      factor[row] = (diagonal * before + std::conj(pivot) * signal_[row]) / length;
      signal_[row] = (diagonal * signal_[row] - pivot * before) / length;
    }
  }
  return sinr;
}

double SlotRule::mmse_sinr(std::span<const SlotSender> senders, const SlotSender& own) {
  const std::size_t antennas = scenario_.antennas;
  factor_.assign(antennas * antennas, 0);
  for (std::size_t column = 0; column < antennas; ++column) factor_[column * (antennas + 1)] = 1;
  for (const SlotSender& other : senders) {
    if (&other != &own && share_left(other) > 0) rotate_in(other.device, share_left(other));
  }
  return rotate_in(own.device, own.factor);
}

double SlotRule::sinr(std::span<const SlotSender> senders, const SlotSender& own) {
  return scenario_.uses_mmse() ? mmse_sinr(senders, own) : mrc_sinr(senders, own);
}

bool SlotRule::step(std::span<SlotSender> senders) {
  const Receiver& receiver = scenario_.receiver;
  const auto waiting = std::ranges::count(senders, false, &SlotSender::cancelled);
  const auto passes = [&](const SlotSender& sender) {
    if (receiver.combiner == Combiner::collision) return waiting <= receiver.capacity;
    return rank_key(sinr(senders, sender) / scenario_.sinr_threshold) > 1;
  };
  passed_.clear();
  for (SlotSender& sender : senders) {
    if (sender.cancelled || sender.decoded) continue;
    if (passes(sender)) passed_.push_back(&sender);
    if (receiver.cancellation == Cancellation::ordered && receiver.combiner != Combiner::collision) break;
  }
  for (SlotSender* sender : passed_)
    *sender = {sender->device, receiver.cancellation != Cancellation::none, true, sender->factor};
  return !passed_.empty();
}

double SlotRule::work(const Scenario& scenario, double senders) {
  if (!scenario.has_powers()) return 2 + senders;
  const double antennas = scenario.antennas;
  const double pair = scenario.uses_mmse() ? antennas * (antennas + 4) / 2 : 1 + antennas / 2;
  return 4 + senders * senders * pair * (scenario.receiver.cancellation == Cancellation::iterative ? 2 : 1);
}

}  // namespace gfra::core
