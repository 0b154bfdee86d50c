// A channel code, as its error curve: the chance that a copy is not decoded at each SINR.
#pragma once

#include <vector>

#include "kernels/plan.hpp"

namespace gfra::core {

struct CurveSample {
  double sinr_db;
  double error_rate;
};

class Code {
 public:
  /// The normal approximation of Polyanskiy, Poor and Verdu (2010), for `bits` in so many complex `symbols`.
  Code(double bits, double symbols);
  /// `samples` rise in SINR, and never in error rate.
  explicit Code(std::vector<CurveSample> samples);

  [[nodiscard]] double error_rate(double sinr) const;
  /// The least SINR at which the error rate is down to `rate`. Infinite if the curve's floor is higher.
  [[nodiscard]] double sinr_for(double rate) const;

  [[nodiscard]] double bits() const { return bits_; }  ///< Zero for a table, as is the next.
  [[nodiscard]] double symbols() const { return symbols_; }
  [[nodiscard]] const std::vector<CurveSample>& samples() const { return samples_; }
  /// `sinr_for`, as the kernels read it.
  [[nodiscard]] const CodeTables& tables() const { return tables_; }

 private:
  double bits_ = 0;
  double symbols_ = 0;
  std::vector<CurveSample> samples_;
  CodeTables tables_;
};

/// The kernels' copies fail with the curve's rate to within about 2e-4 of it, and a little less closely far
/// down.
CodeTables fit_thresholds(const Code& code);

}  // namespace gfra::core
