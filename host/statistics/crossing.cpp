#include "host/statistics/crossing.hpp"

#include <algorithm>
#include <cmath>

namespace gfra::core {

int Probe::side_of(double target) const {
  constexpr double kCaution = 1.35;
  if (figure.mean + kCaution * (figure.high - figure.mean) <= target) return -1;
  return figure.mean > 0 && figure.mean * std::pow(figure.low / figure.mean, kCaution) > target ? 1 : 0;
}

CrossingSearch::CrossingSearch(Probe low, Probe high, double target, double precision, bool whole)
    : low_(low),
      high_(high),
      target_(target),
      precision_(precision),
      whole_(whole),
      logarithmic_(low.value > 0),
      span_(high.value - low.value) {}

double CrossingSearch::position_of(double value) const { return logarithmic_ ? std::log(value) : value; }
double CrossingSearch::value_at(double position) const {
  return logarithmic_ ? std::exp(position) : position;
}

/// A value in decibels may cross near zero, where a share of it would be nothing.
double CrossingSearch::tolerance(double position) const {
  return logarithmic_ ? std::log1p(precision_) : precision_ * std::max(std::abs(position), span_ / 100);
}

/// Weighted least squares on the logarithm of the figure. A probe far from the target counts for less, since
/// the curve may bend on the way.
CrossingSearch::Line CrossingSearch::fitted_line() const {
  constexpr double kBend = 0.2;
  std::vector<Probe> probes = between_;
  probes.insert(probes.end(), {low_, high_});
  const double origin = position_of(low_.value);
  double weights = 0;
  double x = 0;
  double y = 0;
  double xx = 0;
  double xy = 0;
  for (const Probe& probe : probes) {
    const double figure =
        probe.figure.mean > 0 ? probe.figure.mean : std::max(probe.figure.high, target_ / 100) / 4;
    const double miss = std::log(figure / target_);
    const double weight =
        1 / (std::pow(half_width(probe.figure) / figure, 2) + std::pow(kBend * miss, 2) + 1e-12);
    const double position = position_of(probe.value) - origin;
    weights += weight;
    x += weight * position;
    y += weight * miss;
    xx += weight * position * position;
    xy += weight * position * miss;
  }
  const double slope = (xy - x * y / weights) / (xx - x * x / weights);
  const double width = position_of(high_.value) - origin;
  const double root = (x - y / slope) / weights;
  return {origin + (std::isfinite(root) ? std::clamp(root, 0.0, width) : width / 2),
          std::isfinite(slope) ? slope : 0};
}

bool CrossingSearch::is_precise() const {
  if (whole_ && high_.value - low_.value <= 1) return true;
  // Whole numbers are told apart wherever that is not much harder than the precision asked for.
  const bool exact = low_.figure.low == low_.figure.high && high_.figure.low == high_.figure.high;
  if (whole_ && between_.empty() && (exact || precision_ * low_.value < 2)) return false;
  const double root = fitted_line().root;
  const Estimate found = crossing();
  return std::max(root - position_of(low_.value), position_of(high_.value) - root) <= tolerance(root) ||
         (whole_ && half_width(found) <= std::max(precision_ * found.mean, undecided_ > 3 ? 1.0 : 0.0));
}

std::optional<CrossingSearch::Step> CrossingSearch::next() const {
  constexpr int kMostProbes = 100;
  constexpr int kMostUndecided = 8;
  constexpr double kCoarsestResolution = 0.25;
  if (is_precise() || probes_ >= kMostProbes || undecided_ >= kMostUndecided) return std::nullopt;
  const auto [root, slope] = fitted_line();
  const double low = position_of(low_.value);
  const double high = position_of(high_.value);
  // A probe right at the crossing would never take a side, so the far end is drawn in towards it.
  const double gap = high - root > root - low ? high - root : low - root;
  const double aim =
      std::copysign(std::max(0.75 * tolerance(root), std::abs(gap) * (probes_ % 2 == 0 ? 0.2 : 0.5)), gap);
  double value = value_at(root + aim);
  value = whole_ ? std::clamp(std::round(value), low_.value + 1, high_.value - 1) : value;
  const double distance = std::max(std::abs(position_of(value) - root), tolerance(root) / 4);
  return Step{value, std::max(std::min(std::abs(slope) * distance / 3, kCoarsestResolution) *
                                  std::pow(0.7, undecided_),
                              1e-5)};
}

void CrossingSearch::add(Probe probe) {
  ++probes_;
  const int side = probe.side_of(target_);
  undecided_ = side == 0 ? undecided_ + 1 : 0;
  if (side != 0) (side == low_.side_of(target_) ? low_ : high_) = probe;
  std::erase_if(between_, [&](const Probe& other) {
    return other.value <= low_.value || other.value >= high_.value || other.value == probe.value;
  });
  if (side == 0) between_.push_back(probe);
}

Estimate CrossingSearch::crossing() const {
  const double root = std::clamp(value_at(fitted_line().root), low_.value, high_.value);
  if (!whole_) return {root, low_.value, high_.value};
  if (meets_target_below()) return {std::min(std::floor(root), high_.value - 1), low_.value, high_.value - 1};
  return {std::max(std::ceil(root), low_.value + 1), low_.value + 1, high_.value};
}

}  // namespace gfra::core
