#include "kernels/cpu/steered_frames.hpp"

#include <algorithm>
#include <utility>

#include "kernels/cpu/parallel.hpp"
#include "kernels/steered_tally.hpp"

namespace gfra::core::cpu {

SteeredSimulation::SteeredSimulation(const Plan& plan, const Loops& loops) : plan_(plan), loops_(loops) {}

u64 SteeredSimulation::frames_to_fill() const { return 4 * plan_.frames_in_piece() * thread_count(); }

void SteeredSimulation::for_each_frame(u64 count, const std::function<u64(u64)>& number_of,
                                       const std::function<void(u64, const SteeredFrame&, unsigned)>& visit) {
  const PlanView plan = plan_.view(InPlace());
  const ProposalView proposal = plan_.proposal().view(InPlace());
  const SteeredFrames& sizes = plan_.proposal().sizes;
  const u32 tile_frames = 1U << plan.traffic.tile_shift;
  workers_.resize(std::max<std::size_t>(workers_.size(), thread_count()));
  parallel_for((count + tile_frames - 1) / tile_frames, [&](std::size_t tile, unsigned thread) {
    Worker& worker = workers_[thread];
    const SteeredFrames frames =
        sizes.placed_at(worker.frames.reserve(sizes.words_for(tile_frames)), tile_frames);
    double* const workspace =
        worker.workspace.reserve(LikelihoodRatio::workspace_size(plan.channel, proposal, sizes));
    const u64 first = tile * tile_frames;
    worker.numbers.resize(std::min<u64>(tile_frames, count - first));
    for (u64 index = first; u64 & number : worker.numbers) number = number_of(index++);
    loops_.decode_steered(plan, proposal, frames, worker.numbers, workspace, worker.scratch);
    for (u32 frame = 0; frame < worker.numbers.size(); ++frame)
      visit(first + frame, {plan, proposal, frames, frame, workspace}, thread);
  });
}

Tally SteeredSimulation::tally(FrameRange range) {
  for_each_frame(
      range.count, [&](u64 index) { return range.first + index; },
      [&](u64 index, const SteeredFrame& frame, unsigned thread) {
        Worker& worker = workers_[thread];
        worker.lost_devices.clear();
        for (u32 packet = 0; plan_.counts_devices && packet < frame.head().packets; ++packet) {
          if (frame.lost(packet)) worker.lost_devices.push_back(frame.device(packet));
        }
        add_steered_frame(plan_, range.first + index, LikelihoodRatio(frame).weigh(), worker.lost_devices,
                          worker.tally);
      });
  Tally total{};
  for (Worker& worker : workers_) total += std::exchange(worker.tally, {});
  return total;
}

}  // namespace gfra::core::cpu
