// One GPU, and the work that can be loaded on it.
#pragma once

#include <cuda_runtime_api.h>

#include <memory>
#include <string>

#include "kernels/backend.hpp"

namespace gfra::core::cuda {

struct Card {
  int ordinal;
  std::string name;
  int architecture;  ///< As in 86, for sm_86.
  u32 multiprocessors;
  u32 threads_per_multiprocessor;
};

class Launcher;
using LentLauncher = std::shared_ptr<Launcher>;

// These expect the card to be current.
std::unique_ptr<Simulation> prepare_plain(LentLauncher launcher, const Plan& plan);
std::unique_ptr<Simulation> prepare_steered(LentLauncher launcher, const Plan& plan);
std::unique_ptr<Simulation> prepare_runs(LentLauncher launcher, const Plan& plan);
std::unique_ptr<TrainingEngine> prepare_training(LentLauncher launcher, const TrainingProblem& problem);
/// Loads one kernel, which shows whether the card can run this build's.
cudaError_t load_a_kernel();

/// A batch is cut into parts of at most this many packets, so that a part fits in memory, and no 32-bit
/// Offset or count of probes overflows.
std::size_t most_packets_in_part(std::size_t spare_bytes, u32 signal_words, u32 probes_per_packet);

}  // namespace gfra::core::cuda
