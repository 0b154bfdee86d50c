// The loss of a packet that is alone in its slots, by quadrature. It shares no code with the product.
#pragma once

#include <algorithm>
#include <boost/math/distributions/non_central_chi_squared.hpp>
#include <cmath>
#include <map>
#include <numbers>
#include <vector>

namespace lone_link {

inline double binomial(int count, int trials, double chance) {
  double term = std::pow(chance, count) * std::pow(1 - chance, trials - count);
  for (int i = 0; i < count; ++i) term *= (trials - i) / (i + 1.0);
  return count <= trials ? term : 0;
}

inline double normal_below(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

struct Link {
  int antennas = 1;
  double k_factor = -1;  ///< Below zero there is no fading.
  double error_db = 0;
  std::map<double, double> offsets = {};  ///< Chances, by decibels.
  double uniform_offset_db = 0;
  double threshold_db = 0;  ///< Unless there is a code, of either kind.
  double bits = 0;
  double symbols = 0;
  std::vector<std::pair<double, double>> curve = {};
  bool by_slot = false;
  int segments = 1;

  [[nodiscard]] double error_rate(double decibels) const {
    if (bits != 0) {
      const double sinr = std::pow(10, decibels / 10);
      const double spare = symbols * std::log1p(sinr) - (bits - std::log2(symbols) / 2) * std::numbers::ln2;
      return normal_below(-spare / std::sqrt(symbols * sinr * (2 + sinr)) * (1 + sinr));
    }
    if (curve.empty()) return decibels < threshold_db ? 1 : 0;
    if (decibels < curve.front().first) return 1;
    for (std::size_t i = 1; i < curve.size(); ++i) {
      const auto [left, rate] = curve[i - 1];
      if (decibels < curve[i].first)
        return rate * std::pow(curve[i].second / rate, (decibels - left) / (curve[i].first - left));
    }
    return curve.back().second;
  }
};

/// The law of the gain in decibels, on a grid.
class Quadrature {
 public:
  static constexpr double kStep = 0.02;

  explicit Quadrature(Link link) : link_(std::move(link)) {
    if (link_.k_factor >= 0) {
      const boost::math::non_central_chi_squared law(2.0 * link_.antennas,
                                                     2 * link_.k_factor * link_.antennas);
      const double lowest = link_.k_factor * link_.antennas > 60 ? -30 : -170.0 / link_.antennas - 20;
      add(lowest, 16, [&](double decibels) {
        return cdf(law, 2 * (link_.k_factor + 1) * link_.antennas * std::pow(10, decibels / 10));
      });
    }
    if (const double sigma = link_.error_db; sigma != 0)
      add(-9 * sigma, 6 * sigma, [&](double x) { return normal_below(x / sigma); });
    if (const double width = link_.uniform_offset_db; width != 0)
      add(-width, 0, [&](double x) { return std::clamp(1 + x / width, 0.0, 1.0); });
    if (link_.offsets.empty()) return;
    std::vector<double> atoms(
        static_cast<std::size_t>(std::lround(-link_.offsets.begin()->first / kStep) + 1));
    for (const auto& [decibels, chance] : link_.offsets)
      atoms[atoms.size() - 1 - static_cast<std::size_t>(std::lround(-decibels / kStep))] = chance;
    convolve(link_.offsets.begin()->first, atoms);
  }

  /// The mean SNR should put a sharp threshold between two points of the grid: see `snr_for`.
  [[nodiscard]] double loss(double snr_db, const std::map<unsigned, double>& copies) const {
    const auto of_packet = [&](double failure) {
      double sum = 0;
      for (const auto& [count, chance] : copies) {
        for (int passed = 0; passed < link_.segments; ++passed)
          sum += chance * binomial(static_cast<int>(count) - passed, static_cast<int>(count), failure);
      }
      return sum;
    };
    double mean = 0;
    for (std::size_t point = 0; point < chances_.size(); ++point) {
      const double failure = link_.error_rate(snr_db + first_ + kStep * static_cast<double>(point));
      if (failure > 1e-30)
        mean += chances_[point] * (link_.by_slot || failure == 1 ? failure : of_packet(failure));
    }
    return link_.by_slot ? of_packet(mean) : mean;
  }

  /// The least at which the loss is under `target`, or failing that a very high one.
  [[nodiscard]] double snr_for(double target, const std::map<unsigned, double>& copies) const {
    const auto snr = [&](int steps) { return link_.threshold_db + kStep * (steps + 0.5); };
    int low = -1000;
    int high = 5000;
    while (high - low > 1) (loss(snr((low + high) / 2), copies) > target ? low : high) = (low + high) / 2;
    return snr(high);
  }

 private:
  void add(double lowest, double highest, const auto& below) {
    const auto first = static_cast<int>(std::floor(lowest / kStep));
    std::vector<double> chances;
    double so_far = 0;
    for (int point = first; point * kStep <= highest; ++point) {
      const double next = below((point + 0.5) * kStep);
      chances.push_back(next - so_far);
      so_far = next;
    }
    convolve(first * kStep, chances);
  }

  void convolve(double first, const std::vector<double>& chances) {
    std::vector<double> both(chances_.size() + chances.size() - 1);
    for (std::size_t i = 0; i < chances.size(); ++i) {
      for (std::size_t j = 0; chances[i] != 0 && j < chances_.size(); ++j)
        both[i + j] += chances[i] * chances_[j];
    }
    chances_ = std::move(both);
    first_ += first;
  }

  Link link_;
  double first_ = 0;
  std::vector<double> chances_{1};
};

}  // namespace lone_link
