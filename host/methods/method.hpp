// What a method is given and what it returns. To add one, write its file and give it a line in table.cpp.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/methods/checkpoints.hpp"
#include "host/methods/training.hpp"
#include "host/runtime/backends.hpp"
#include "host/scenario/features.hpp"

namespace gfra::core {

struct MethodContext {
  const Scenario& scenario;
  Training training;
  Seed seed;
  Runtime runtime;
  const Allocation* start = nullptr;
  Checkpoints* checkpoints = nullptr;
  /// Called a few dozen times, with the frames used so far, to draw a learning curve.
  std::function<void(u64 frames, const Allocation&)> on_curve_point = {};

  [[nodiscard]] std::vector<double> saved(const std::string& stage) const {
    return checkpoints != nullptr ? checkpoints->load(stage) : std::vector<double>();
  }

  /// The same task on another scenario.
  [[nodiscard]] MethodContext on(const Scenario& other) const {
    return {other, training, seed, runtime, start, checkpoints, on_curve_point};
  }

  /// The same task, for a stage that has no part in the learning curve.
  [[nodiscard]] MethodContext without_curve() const {
    return {scenario, training, seed, runtime, start, checkpoints};
  }

  /// To be called between steps. Shows progress, saves `state()` if it is time, and says whether to go on.
  bool checkpoint_and_continue(const std::string& stage, double share_done, const auto& state) const {
    runtime.monitor.progress(stage, share_done);
    const bool stop = runtime.monitor.stop_requested();
    if (checkpoints != nullptr && (stop || checkpoints->due())) checkpoints->save(stage, state());
    return !stop;
  }
};

struct Certificate {
  double upper_bound;  ///< On the normalised throughput.
  bool certified;
};

struct MethodResult {
  Allocation allocation;
  bool interrupted = false;  ///< It is the best so far, not what the method would have ended on.
  std::optional<Certificate> certificate = {};
};

/// How far a method rests on the paper's receiver: maximum-ratio combining, strongest first, stop at a
/// failure.
enum class ReceiverUse : std::uint8_t {
  any,            ///< It asks the scenario's receiver, or none at all.
  trains_on_mrc,  ///< It is given the paper's, and exact powers, while it works. Its allocation can be scored
                  ///< on any.
  needs_mrc,      ///< It proves something only for the paper's.
};

/// Where a method's choices come from.
enum class Learning : std::uint8_t {
  none,       ///< A fixed rule.
  law,        ///< It plans by the traffic, for a single try.
  samples,    ///< It judges its choices by the losses in samples of frames.
  objective,  ///< The same, but by the scenario's own objective, and with its retransmissions.
};

struct Method {
  std::string name;
  const char* summary;
  MethodResult (*run)(const MethodContext&);
  Features handles;
  /// A limit or a missing key that keeps it from a scenario, or nothing.
  std::string (*obstacle)(const Scenario&) = nullptr;
  Learning learning = Learning::none;
  bool takes_steps = false;  ///< So it can continue from a start, and has a learning curve.
  ReceiverUse receiver_use = ReceiverUse::any;
  /// If set, it is compared by default only where this holds.
  bool (*is_worth_comparing)(const Scenario&) = nullptr;
  bool rivals_search = false;  ///< It is quick, and the search could return its allocation: see rivals.hpp.

  /// It gives all devices one law of slots and powers. So it is compared by default only in a scenario that
  /// is about such laws.
  [[nodiscard]] bool treats_devices_alike() const { return handles.has(Feature::poisson); }
  /// Why it does not apply to a scenario, or nothing if it does.
  [[nodiscard]] std::string why_not_applicable(const Scenario& scenario) const;
};

std::span<const Method> methods();
std::vector<std::string> method_names();

/// `place` says where the name came from, for the error.
const Method& find_method(std::string_view name, std::string_view place);

/// Refuses a method that does not apply. Powers come back on the scenario's steps.
MethodResult run_method(const Method& method, const MethodContext& context);

/// By device: the least power that a method may give it. Above zero, so that its logarithm exists, and on a
/// step.
std::vector<double> least_powers(const Scenario& scenario);

}  // namespace gfra::core
