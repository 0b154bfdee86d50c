// The CUDA back end. This header shows no CUDA type, and a build without the toolkit has it too.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace gfra::core::cuda {

/// Processes on one machine deal its cards out among themselves.
struct Share {
  unsigned index = 0;
  unsigned count = 1;
  bool one_process_to_a_card = false;  ///< If there are more processes than cards, the rest get none.
};

struct Survey {
  std::vector<std::shared_ptr<Backend>>
      cards;                          ///< None has been opened, so any may fail when it is first used.
  std::vector<std::string> problems;  ///< Why any card, or CUDA as a whole, is unusable.
  bool passed_over = false;  ///< One of those is a card that is there, which the user should hear of.
};

/// Lists the cards that CUDA_VISIBLE_DEVICES allows. Works without a driver.
Survey survey(Share share = {});

}  // namespace gfra::core::cuda
