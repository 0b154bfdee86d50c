// Steered frames on all the CPU's threads.
#pragma once

#include <functional>

#include "kernels/backend.hpp"
#include "kernels/cpu/loops.hpp"
#include "kernels/model/proposal/weigh.hpp"

namespace gfra::core::cpu {

class SteeredSimulation : public Simulation {
 public:
  explicit SteeredSimulation(const Plan& plan, const Loops& loops = *supported_loops().front());

  /// Decodes the frames `number_of(0)` up to `number_of(count - 1)`, and calls `visit(index, frame, thread)`
  /// for each, from several threads at once.
  void for_each_frame(u64 count, const std::function<u64(u64)>& number_of,
                      const std::function<void(u64, const SteeredFrame&, unsigned)>& visit);

  Tally tally(FrameRange range) override;
  [[nodiscard]] u64 frames_to_fill() const override;

 private:
  struct alignas(64) Worker {
    SimulationScratch scratch;
    Buffer<u32> frames;
    Buffer<double> workspace;
    std::vector<u64> numbers;
    std::vector<u32> lost_devices;
    Tally tally{};
  };

  const Plan& plan_;
  const Loops& loops_;
  std::vector<Worker> workers_;
};

}  // namespace gfra::core::cpu
