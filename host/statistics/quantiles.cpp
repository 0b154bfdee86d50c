#include "host/statistics/quantiles.hpp"

#include <boost/math/distributions/non_central_chi_squared.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <numbers>

namespace gfra::core {
namespace {

namespace math = boost::math;
using Policy = math::policies::policy<math::policies::promote_double<false>>;

}  // namespace

double normal_quantile(double level) { return -std::numbers::sqrt2 * math::erfc_inv(2 * level, Policy()); }

double student_95(double degrees_of_freedom) {
  return math::quantile(math::students_t_distribution<double, Policy>(degrees_of_freedom), 0.975);
}

double gamma_quantile(double shape, double level) {
  if (shape < 1e-3) return 0;
  if (shape < 1e4) return math::gamma_p_inv(shape, level, Policy());
  // Boost's series gives up on large shapes, where Wilson and Hilferty's cube is good to 1e-8.
  const double root = 1 - 1 / (9 * shape) + normal_quantile(level) / (3 * std::sqrt(shape));
  return shape * root * root * root;
}

double beta_quantile(double a, double b, double level) {
  if (a + b < 1e7) return math::ibeta_inv(a, b, level, Policy());
  if (a > b) return 1 - beta_quantile(b, a, 1 - level);
  // A gamma law with the same mean and variance; at such counts the two differ negligibly.
  const double shape = a * (a + b) / b;
  return gamma_quantile(shape, level) / shape * a / (a + b);
}

double poisson_chance_below(double mean, unsigned count) {
  // Far below the mean the chance is nothing, and Boost's series would overflow on the way there.
  if (count < mean - 10 * std::sqrt(mean)) return 0;
  return math::gamma_q(static_cast<double>(count), mean, Policy());
}

double channel_gain_quantile(unsigned antennas, double offset, double level) {
  if (offset == 0) {
    // A million devices ask the same question.
    thread_local std::array<double, 3> last{};
    if (last[0] != antennas || last[1] != level)
      last = {static_cast<double>(antennas), level, gamma_quantile(antennas, level)};
    return last[2];
  }
  if (offset < 1e3)
    return math::quantile(
               math::non_central_chi_squared_distribution<double, Policy>(2.0 * antennas, 2 * offset),
               level) /
           2;
  // The steady part dominates, and the amplitude is all but normal.
  const double amplitude = std::sqrt(offset + antennas - 0.5) + normal_quantile(level) / std::numbers::sqrt2;
  return amplitude * amplitude;
}

double channel_gain_tail(unsigned antennas, double gain) {
  return gain > 1e3 ? 0 : math::gamma_q(static_cast<double>(antennas), gain, Policy());
}

}  // namespace gfra::core
