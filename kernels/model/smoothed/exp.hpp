// The exponential in double precision, from operations that round alike on every machine.
#pragma once

#include "kernels/model/training_views.hpp"

namespace gfra::core {

/// e^x to a few units in the last place, for |x| up to 700.
GFRA_PORTABLE double portable_exp(double x) {
  constexpr double kRounder = 0x1.8p52;  // Adding it leaves the nearest integer in the low bits.
  const double rounded = x * 1.4426950408889634 + kRounder;
  const double octaves = rounded - kRounder;
  const double r = (x - octaves * 0.6931471803691238) - octaves * 1.9082149292705877e-10;
  // Taylor's series to r^11, paired so that the terms do not wait for each other.
  const double r2 = r * r;
  const double r4 = r2 * r2;
  const double low = (1 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
  const double middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
  const double high = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
  const auto scale = same_bits<double>((same_bits<u64>(rounded) + 1023) << 52);
  return (low + r4 * (middle + r4 * high)) * scale;
}

/// The smoothed indicator of `sinr` passing the threshold.
GFRA_PORTABLE double soft_pass(const Smoothing& smoothing, double sinr) {
  const double x = smoothing.sharpness * (smoothing.threshold - sinr);
  return x > 60 ? 0 : 1 / (1 + portable_exp(x < -60 ? -60 : x));
}

/// The derivative of `soft_pass` by the logarithm of the SINR.
GFRA_PORTABLE double soft_slope(const Smoothing& smoothing, double sinr, double pass) {
  return smoothing.sharpness * pass * (1 - pass) * sinr;
}

}  // namespace gfra::core
