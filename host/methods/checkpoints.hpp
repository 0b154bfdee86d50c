// How a method saves its state, and takes it up again.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace gfra::core {

/// Where long training keeps its state. The base class keeps nothing.
class Checkpoints {
 public:
  virtual ~Checkpoints() = default;

  /// What was last saved under `stage`, or nothing.
  virtual std::vector<double> load(const std::string& /*stage*/) { return {}; }
  [[nodiscard]] virtual bool due() const { return false; }
  virtual void save(const std::string& /*stage*/, std::span<const double> /*state*/) {}
};

/// Arrays of numbers, end to end.
std::vector<double> pack_state(const auto&... arrays) {
  std::vector<double> state;
  (state.insert(state.end(), arrays.begin(), arrays.end()), ...);
  return state;
}

/// Fills the arrays if the state is of just their size, and otherwise leaves them alone.
void unpack_state(std::span<const double> state, auto&... arrays) {
  if (state.size() != (arrays.size() + ...)) return;
  auto next = state.begin();
  const auto fill = [&]<class Array>(Array& array) {
    for (auto& entry : array) entry = static_cast<typename Array::value_type>(*next++);
  };
  (fill(arrays), ...);
}

}  // namespace gfra::core
