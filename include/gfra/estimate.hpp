// A figure with its uncertainty.
#pragma once

namespace gfra {

/// A mean and its 95% interval. An exact figure has all three equal.
struct Estimate {
  double mean = 0;
  double low = 0;
  double high = 0;
};

}  // namespace gfra
