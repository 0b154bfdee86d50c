// The paper's receiver on a fixed channel, in double precision: maximum-ratio combining, the strongest packet
// first, and a stop at the first failure. Methods that rest on this rule take their physics from here.
#pragma once

#include "host/receiver/receiver.hpp"

namespace gfra::core {

/// What the receiver ranks by: `snr` with its last bits rounded away, so that powers which are equal
/// but for rounding tie, whatever units they came in.
double rank_key(double snr);

/// Devices on a fixed channel, strongest first, the lower index first on a tie.
std::vector<u32> by_strength(const Scenario& scenario, std::span<const double> powers);

/// a' b, with no fused multiply and no care for infinities, so that it is quick and the same on every
/// machine.
inline std::complex<double> inner_product(std::span<const std::complex<double>> a,
                                          std::span<const std::complex<double>> b) {
  double re = 0;
  double im = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    re += a[i].real() * b[i].real() + a[i].imag() * b[i].imag();
    im += a[i].real() * b[i].imag() - a[i].imag() * b[i].real();
  }
  return {re, im};
}

namespace ordered_mrc {

/// The share of one device's received power that passes the other's combiner, from 0 to 1.
double leakage(const Scenario& scenario, u32 a, u32 b);

/// The interference that a packet can bear and still be decoded. Both are in units of the noise.
inline double interference_budget(const Scenario& scenario, double snr) {
  return snr / scenario.sinr_threshold - 1;
}

/// The SNR at which a packet's budget is just `interference`.
inline double snr_to_bear(const Scenario& scenario, double interference) {
  return scenario.sinr_threshold * (1 + interference);
}

/// What becomes of each member. `members` run from the weakest up.
std::vector<Fate> fates(const Scenario& scenario, std::span<const double> powers,
                        std::span<const SlotMember> members, std::optional<double> sharpness,
                        const Monitor& monitor);

/// Each device's budget, and for a small network the interference between every pair.
void add_fixed_tables(const Scenario& scenario, std::span<const double> powers, const DeviceOrder& user_index,
                      ChannelTables& channel, ReceiverTables& tables);

}  // namespace ordered_mrc
}  // namespace gfra::core
