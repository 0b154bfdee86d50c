#include "host/scenario/code.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/base/units.hpp"

namespace gfra::core {

Code::Code(double bits, double symbols) : bits_(bits), symbols_(symbols), tables_(fit_thresholds(*this)) {}

Code::Code(std::vector<CurveSample> samples) : samples_(std::move(samples)), tables_(fit_thresholds(*this)) {}

double Code::error_rate(double sinr) const {
  if (sinr <= 0) return 1;
  if (samples_.empty()) {
    const double capacity = std::log1p(sinr);  // In nats, as is the next.
    const double spare = symbols_ * capacity - bits_ * std::numbers::ln2 + std::log(symbols_) / 2;
    const double dispersion = -std::expm1(-2 * capacity);
    return std::erfc(spare / std::sqrt(2 * symbols_ * dispersion)) / 2;
  }
  const double decibels = to_decibels(sinr);
  const auto right = std::ranges::upper_bound(samples_, decibels, {}, &CurveSample::sinr_db);
  if (right == samples_.begin()) return 1;
  const CurveSample& left = *std::prev(right);
  if (right == samples_.end()) return left.error_rate;
  const double along = (decibels - left.sinr_db) / (right->sinr_db - left.sinr_db);
  return left.error_rate *
         (right->error_rate == 0 ? 1 - along : std::pow(right->error_rate / left.error_rate, along));
}

double Code::sinr_for(double rate) const {
  if (samples_.empty()) {
    double low = -300;
    double high = 300;
    for (int halving = 0; halving < 50; ++halving)
      (error_rate(from_decibels((low + high) / 2)) > rate ? low : high) = (low + high) / 2;
    return from_decibels(high);
  }
  const auto right = std::ranges::lower_bound(samples_, rate, std::greater(), &CurveSample::error_rate);
  if (right == samples_.end()) return HUGE_VAL;
  if (right == samples_.begin()) return from_decibels(right->sinr_db);
  const CurveSample& left = *std::prev(right);
  const double along = right->error_rate == 0
                           ? 1 - rate / left.error_rate
                           : std::log(rate / left.error_rate) / std::log(right->error_rate / left.error_rate);
  return from_decibels(std::lerp(left.sinr_db, right->sinr_db, along));
}

}  // namespace gfra::core
