// Steered frames on all the CPU's threads.
#pragma once

#include <functional>

#include "kernels/backend.hpp"
#include "kernels/cpu/loops.hpp"
#include "kernels/model/proposal/weigh.hpp"

namespace gfra::core::cpu {

class SteeredSimulation : public Simulation {
 public:
  /// It reads the plan's components anew at each call.
  explicit SteeredSimulation(const Plan& plan, const Loops& loops = *supported_loops().front());

  /// Frames are taken in parts of this many, from the first of a range.
  [[nodiscard]] u64 part_frames() const;
  /// Calls `visit(part, number, frame)` for each decoded frame: in order within a part, and for several parts
  /// at once.
  void for_each_frame(FrameRange range,
                      const std::function<void(std::size_t, u64, const SteeredFrame&)>& visit);

  Tally tally(FrameRange range) override;
  [[nodiscard]] u64 frames_to_fill() const override;

 private:
  struct alignas(64) Worker {
    SimulationScratch scratch;
    Buffer<u32> frames;
    Buffer<double> workspace;
  };

  const Plan& plan_;
  const Loops& loops_;
  std::vector<Worker> workers_;
};

}  // namespace gfra::core::cpu
