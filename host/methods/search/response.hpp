// One step of the search. Throughput is a step function of the powers, so it has no useful gradient. Instead,
// some devices (the movers) each try a few choices on a sample of observed frames, with all the other devices
// held still, and take the one that adds most to the packets decoded. This is known as best response.
#pragma once

#include <memory>

#include "host/base/host_random.hpp"
#include "host/methods/frame_pool.hpp"
#include "host/runtime/placed_engine.hpp"

namespace gfra::core {

class Response {
 public:
  static constexpr u32 kStepsPerSweep = 2;

  struct Rules {
    bool changes_slots;            ///< Then the allocation must be one-slot, or have patterns.
    std::vector<double> ceilings;  ///< By device: the most power that it may take.
    /// The allocation is good already, so most moves are bad. They are sifted on a few frames, and only the
    /// best get the rest.
    bool refines = false;
  };

  virtual ~Response() = default;

  /// Step `number` depends on nothing but the allocation. It sees a typical device `samples_per_device`
  /// times, and charges `price` packets for each packet's full power. Returns the frames that it used.
  u32 step(u64 number, double samples_per_device, double price);

  /// By device: what one of its packets counts for from now on. Only their ratios matter. With none, they
  /// stay as they are.
  void set_weights(std::span<const double> weights);

  /// Is called within a long step. If it throws, the step is given up with the allocation as it was.
  std::function<void(double share_of_step)> on_progress = [](double /*share_of_step*/) {};

  /// In this many steps, every device has had a turn.
  [[nodiscard]] u32 steps_per_sweep() const {
    return (allocation_.devices() + movers_per_step_ - 1) / movers_per_step_;
  }
  [[nodiscard]] const Allocation& allocation() const { return allocation_; }
  /// Its form must be that of the start.
  virtual void restart_from(const Allocation& allocation);

 protected:
  Response(const MethodContext& context, const FramePool& pool, Allocation start, Rules rules);

  /// Moves the movers, judging on `batch`. A packet's full power costs `price` over the whole batch.
  virtual void respond(const FrameBatch& batch, double price) = 0;

  /// The random numbers of one mover's proposals in one step.
  [[nodiscard]] HostRandom random_for(u64 step, u32 device) const;

  /// kLevels powers that the device may take: its own, its limits, some spread between those, and some near.
  void propose_powers(u32 device, HostRandom& random, std::vector<double>& powers) const;
  void set_power(u32 device, double power);
  [[nodiscard]] float share_of(double power) const { return static_cast<float>(power / scenario_.max_power); }

  /// Moves are scored against slots as they were, so a step may add only this much traffic to a slot.
  [[nodiscard]] double most_traffic_moved() const;

  // NOLINTBEGIN(misc-non-private-member-variables-in-classes)
  const Scenario& scenario_;
  const FramePool& pool_;
  Allocation allocation_;
  Rules rules_;
  TrainingProblem problem_;
  PlacedEngine engine_;
  std::span<const u32> movers_;
  std::vector<u32> mover_of_;  ///< By device: its place among the movers, or kNone.
                               // NOLINTEND(misc-non-private-member-variables-in-classes)

 private:
  void choose_movers(u64 number);
  /// Of the nearest whole number of steps.
  [[nodiscard]] double power_at_step(double steps) const;

  Stream stream_;
  std::vector<double> least_;
  std::vector<double> step_powers_;
  u32 movers_per_step_;
  u64 sweep_ = ~u64{0};
  std::vector<u32> order_;
};

/// For one copy of each packet: a mover tries a few slots, each at sixteen powers.
std::unique_ptr<Response> slot_response(const MethodContext& context, const FramePool& pool, Allocation start,
                                        Response::Rules rules);

/// For repetition: a mover tries fifteen changes to its pattern or its power.
std::unique_ptr<Response> pattern_response(const MethodContext& context, const FramePool& pool,
                                           Allocation start, Response::Rules rules);

/// What scoring one packet takes in each, in packets scored under the paper's receiver.
double slot_response_cost(const Scenario& scenario, double mean_active);
double pattern_response_cost(const Scenario& scenario, double mean_active);

}  // namespace gfra::core
