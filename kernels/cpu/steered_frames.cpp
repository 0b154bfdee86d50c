#include "kernels/cpu/steered_frames.hpp"

#include <algorithm>

#include "kernels/cpu/parallel.hpp"

namespace gfra::core::cpu {

SteeredSimulation::SteeredSimulation(const Plan& plan, const Loops& loops) : plan_(plan), loops_(loops) {
  GFRA_EXPECT(!plan.counts_devices);
}

u64 SteeredSimulation::part_frames() const { return u64{4} << plan_.traffic.tile_shift; }

u64 SteeredSimulation::frames_to_fill() const { return part_frames() * thread_count(); }

void SteeredSimulation::for_each_frame(
    FrameRange range, const std::function<void(std::size_t, u64, const SteeredFrame&)>& visit) {
  const PlanView plan = plan_.view(InPlace());
  const ProposalView proposal = plan_.proposal().view(InPlace());
  const SteeredFrames& sizes = plan_.proposal().sizes;
  const u32 tile_frames = 1U << plan.traffic.tile_shift;
  workers_.resize(std::max<std::size_t>(workers_.size(), thread_count()));
  parallel_for((range.count + part_frames() - 1) / part_frames(), [&](std::size_t part, unsigned index) {
    Worker& worker = workers_[index];
    const SteeredFrames frames =
        sizes.placed_at(worker.frames.reserve(sizes.words_for(tile_frames)), tile_frames);
    double* const workspace = worker.workspace.reserve(proposal_workspace_size(plan.channel, sizes));
    const u64 end = std::min(range.end(), range.first + (part + 1) * part_frames());
    for (u64 first = range.first + part * part_frames(); first < end; first += tile_frames) {
      const FrameRange tile{first, std::min<u64>(tile_frames, end - first)};
      loops_.decode_steered(plan, proposal, frames, tile, workspace, worker.scratch);
      for (u32 frame = 0; frame < tile.count; ++frame)
        visit(part, first + frame, {plan, proposal, frames, frame, workspace});
    }
  });
}

Tally SteeredSimulation::tally(FrameRange range) {
  std::vector<Tally> parts(range.count / part_frames() + 1);
  for_each_frame(range, [&](std::size_t part, u64 number, const SteeredFrame& frame) {
    LikelihoodRatio likelihood(frame);
    parts[part].add_steered_frame(number, frame.head().packets, likelihood.lost(), likelihood.whole_score());
  });
  Tally total{};
  for (const Tally& part : parts) total += part;
  return total;
}

}  // namespace gfra::core::cpu
