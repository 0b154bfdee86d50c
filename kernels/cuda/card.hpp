// One GPU, and the work that can be loaded on GPUs.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace gfra::core::cuda {

struct Card {
  int ordinal;
  std::string name;
  u32 multiprocessors;
  std::size_t shared_bytes;  ///< That one block may have.
};

/// A simulation shares each range of frames out over all the cards.
std::unique_ptr<Simulation> prepare_simulation(const std::vector<Card>& cards, const Plan& plan);
std::unique_ptr<TrainingEngine> prepare_training(const Card& card, const TrainingProblem& problem);

/// Why the current card cannot run this build's kernels, or nothing if it can.
std::string why_no_kernels();

}  // namespace gfra::core::cuda
