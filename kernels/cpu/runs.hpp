// Runs of frames with retransmissions on the CPU: a group of them to a thread.
#pragma once

#include <memory>

#include "kernels/backend.hpp"
#include "kernels/cpu/loops.hpp"

namespace gfra::core::cpu {

/// One group at a time, frame by frame. The plan must outlive it.
class GroupStepper {
 public:
  explicit GroupStepper(const Plan& plan, const Loops& loops = *supported_loops().front());

  /// Starts the group of this number, which is to count `frames`.
  void begin(const RunSchedule& schedule, u64 number, u64 frames);
  void step();
  [[nodiscard]] u32 frames_left() const { return view_.schedule.last_frame - now_; }
  /// The group's results, once no frames are left.
  const Tally& finish();

  // The packets as the last step left them, by their places.
  [[nodiscard]] std::span<const u32> waiting() { return scratch_.waiting.all(); }
  [[nodiscard]] std::span<const u32> delivered() { return scratch_.outcomes.decoded.all(); }
  [[nodiscard]] std::span<const u32> failed() { return scratch_.outcomes.lost.all(); }
  /// The frames since the oldest of those that wait came.
  [[nodiscard]] u32 longest_wait();

 private:
  [[nodiscard]] RunGroup group() const { return {plan_.traffic, view_, state_, 0}; }

  RunScratch scratch_;
  const Loops& loops_;
  PlanView plan_;
  RetransmissionView view_;
  RunState state_{};
  u32 now_ = 0;
  u32 counted_devices_;
  u32 aged_devices_;
  std::vector<PacketBuffer> buffers_;
  std::vector<u32> sends_;
  std::vector<RunCounts> ledgers_;
  std::vector<u64> newest_sums_;
  Tally own_{};
};

class RunSimulation : public Simulation {
 public:
  RunSimulation(const Plan& plan, const Loops& loops);

  Tally tally(FrameRange range) override;
  [[nodiscard]] u64 frames_to_fill() const override;

 private:
  const Plan& plan_;
  const Loops& loops_;
  unsigned most_at_once_;
  std::vector<std::unique_ptr<GroupStepper>> spare_;
};

}  // namespace gfra::core::cpu
