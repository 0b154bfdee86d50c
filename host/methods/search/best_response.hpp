// One step of the search. Throughput is a step function of the powers, so it has no useful gradient. Instead,
// some devices (the movers) each try a few slots at sixteen powers on a sample of observed frames, with all
// the other devices held still, and take the choice that adds most to the packets decoded.
#pragma once

#include "host/methods/method.hpp"
#include "host/methods/observer.hpp"

namespace gfra::core {

class BestResponse {
 public:
  struct Rules {
    bool changes_slots;            ///< Then the allocation must be one-slot.
    std::vector<double> ceilings;  ///< By device: the most power that it may take.
    double frames_in_all;          ///< To choose a back end by.
  };

  BestResponse(const MethodContext& context, const FramePool& pool, Allocation start, Rules rules);

  /// Step `number` depends on nothing but the allocation. It sees a typical device `samples_per_device`
  /// times, and charges `price` packets for each packet's full power. Returns the frames that it used.
  u32 step(u64 number, double samples_per_device, double price);

  /// Is called within a long step. If it throws, the step is given up with the allocation as it was.
  std::function<void(double share_of_step)> on_progress = [](double /*share_of_step*/) {};

  /// In this many steps, every device has had a turn.
  [[nodiscard]] u32 steps_per_sweep() const {
    return (allocation_.devices() + movers_per_step_ - 1) / movers_per_step_;
  }
  [[nodiscard]] const Allocation& allocation() const { return allocation_; }
  void restart_from(const Allocation& allocation);

 private:
  struct Move {
    double gain;
    u32 device;
    u32 slot;
    float share;
  };

  void choose_movers(u64 number);
  void propose(u64 number, u32 device);
  [[nodiscard]] Move best_move(u32 mover, double price) const;
  void apply(std::vector<Move>& moves);

  const Scenario& scenario_;
  const FramePool& pool_;
  Stream stream_;
  Allocation allocation_;
  Rules rules_;
  std::vector<double> least_;
  u32 movers_per_step_;
  u32 candidates_;
  TrainingProblem problem_;
  std::optional<OnBackend<TrainingProblem>> engine_;

  u64 sweep_ = ~u64{0};
  std::vector<u32> order_;
  std::span<const u32> movers_;
  std::vector<u32> mover_of_;
  std::vector<u32> candidate_slots_;
  std::vector<float> level_shares_;
  std::vector<int> scores_;
};

}  // namespace gfra::core
