// The jobs that a self-check gives a back end. Each comes in any size, and returns every number that it
// finds.
#pragma once

#include <string>
#include <vector>

#include "host/runtime/self_check.hpp"

namespace gfra::core {

/// Lists of numbers with names, so that a difference can be told to the user.
class CheckedNumbers {
 public:
  void add(std::string name, const auto& numbers) {
    lists_.push_back({std::move(name), {std::begin(numbers), std::end(numbers)}});
  }

  /// As in "decoded[3] is 17, and should be 18 (2 of 32 differ)"; or nothing.
  [[nodiscard]] std::string difference_from(const CheckedNumbers& right) const;

 private:
  struct List {
    std::string name;
    std::vector<long double> numbers;  ///< It holds both 64-bit integers and doubles exactly.
  };

  std::vector<List> lists_;
};

Plan plan_to_check(const SelfCheckCase& test_case);

/// With retransmissions, `frames` are those that are counted.
CheckedNumbers check_simulation(const Backend& backend, const Plan& plan, u64 frames);
CheckedNumbers check_gradient(const Backend& backend, const SelfCheckCase& test_case, u32 frames);
CheckedNumbers check_moves(const Backend& backend, const SelfCheckCase& test_case, u32 frames);
/// For an allocation that repeats.
CheckedNumbers check_trials(const Backend& backend, const SelfCheckCase& test_case, u32 frames);
/// Two steps of Algorithm 1, of so many frames each.
CheckedNumbers check_adagrad(const Backend& backend, const Scenario& scenario, u32 frames);

}  // namespace gfra::core
