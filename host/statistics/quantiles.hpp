// The distributions that gfra needs. The one place that sees Boost.Math.
#pragma once

namespace gfra::core {

/// The multiple of a standard error that gives a 95% interval: if that error is known, and if it is
/// estimated.
inline constexpr double kNormal95 = 1.959963984540054;
double student_95(double degrees_of_freedom);

double normal_quantile(double level);
double gamma_quantile(double shape, double level);
double beta_quantile(double a, double b, double level);

/// The chance that a Poisson count is less than `count`.
double poisson_chance_below(double mean, unsigned count);

/// Of |m + w|^2, where w is CN(0, I) over `antennas` and |m|^2 = `offset`.
double channel_gain_quantile(unsigned antennas, double offset, double level);

/// The chance that |w|^2 exceeds `gain`.
double channel_gain_tail(unsigned antennas, double gain);

}  // namespace gfra::core
