// Best-response steps whose moves are kept only if a simulation bears them out. A response adds up successes
// in single frames, which can only suggest a move when the objective is the worst device, or when frames
// depend on each other. Slots that no move has tied together are judged apart, so one simulation checks many
// moves.
#pragma once

#include "host/methods/pool_scorer.hpp"
#include "host/methods/search/anneal.hpp"

namespace gfra::core {

struct CheckedSteps {
  std::string stage;  ///< What its checkpoints and progress are called.
  u64 steps;
  double samples_to_move;  ///< Of a typical device, in each step, as is the next.
  double samples_to_judge;
  /// Every so many steps the moves are random ones, which may find what the response cannot see. Zero for
  /// never.
  u32 random_every = 0;
};

/// Moves the devices of `start`, which is one-slot or has patterns, and returns it in the same form. Moves
/// are judged on the pool's frames, or with retransmissions on `runs` of the scenario's traffic.
MethodResult take_checked_steps(const MethodContext& context, const FramePool& pool, Allocation start,
                                const CheckedSteps& plan, const std::optional<RunDesign>& runs = {});

}  // namespace gfra::core
