// The steps of `solve`. As with an Evaluator, the caller owns the loop and brings the frames.
#pragma once

#include "host/jobs/solve.hpp"
#include "host/scenario/read_scenario.hpp"
#include "host/statistics/crossings.hpp"

namespace gfra::core {

/// With the Progress of the value in hand, all that a solver needs to go on.
struct SolveProgress {
  double value = NAN;                      ///< In hand.
  double width = HUGE_VAL;                 ///< Of its measure, at the last look.
  std::vector<Probe> probes = {};          ///< That have ended, in their order.
  std::map<double, Figures> figures = {};  ///< Of those, by value.
  u64 frames = 0;                          ///< In all.
};

/// All values use one seed, and so share their random numbers. Its methods throw Interrupted if asked to
/// stop.
class Solver {
 public:
  Solver(Document scenario, SolveRequest request, Runtime runtime);

  /// At a pause, or at the start. It sets the next pause of the value in hand, or ends its probe and stays
  /// paused. Returns false once the crossing is found.
  bool advance(SolveProgress& state, Progress& progress);
  /// Makes the value's allocation, unless that is the one that it made last.
  Evaluator& evaluator_at(double value);
  /// That for which an allocation is being made, or was made last.
  [[nodiscard]] double value() const { return value_; }
  /// Refuses a range in which no crossing was found, and says what stood in the way.
  [[nodiscard]] SolveResult result(const SolveProgress& state) const;
  /// For a search that has been cut short: what it has shown so far.
  void tell_brackets(const SolveProgress& state) const;

 private:
  [[nodiscard]] Crossings crossings_after(std::span<const Probe> probes) const;
  [[nodiscard]] bool is_hopeless(const Tally& tally) const;
  bool is_settled(const Figures& figures, const Tally& tally, double resolution, double& width) const;
  [[nodiscard]] std::string obstacle(std::span<const Probe> probes) const;

  Document document_;
  SolveRequest request_;
  PartMonitor quiet_;
  Runtime runtime_;
  LogCache logs_;
  double value_ = NAN;
  Scenario scenario_;
  Allocation allocation_;
  std::unique_ptr<Evaluator> evaluator_;
};

}  // namespace gfra::core
