// One GPU, and the work that can be loaded on it.
#pragma once

#include <memory>
#include <string>

#include "kernels/backend.hpp"

namespace gfra::core::cuda {

struct Card {
  int ordinal;
  std::string name;
  u32 multiprocessors;
};

std::shared_ptr<Backend> backend_on(const Card& card);
std::unique_ptr<Simulation> prepare_steered(const Card& card, const Plan& plan);
std::unique_ptr<Simulation> prepare_runs(const Card& card, const Plan& plan);
std::unique_ptr<TrainingEngine> prepare_training(const Card& card, const TrainingProblem& problem);

/// A batch is cut into parts of at most this many packets, so that a part fits in memory, its launch stays
/// short, and no 32-bit Offset or count of probes overflows.
std::size_t most_packets_in_part(const Card& card, std::size_t spare_bytes, u32 signal_words,
                                 u32 probes_per_packet);

/// Why the current card cannot run this build's kernels, or nothing if it can.
std::string why_no_kernels();

}  // namespace gfra::core::cuda
