// Every call into the CUDA runtime goes through `check`.
#pragma once

#include <cuda_runtime_api.h>

#include <stdexcept>
#include <string>

#include "kernels/backend.hpp"

namespace gfra::core::cuda {

inline void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  // The runtime keeps an error until it is asked for, and would blame the next launch, on whatever card.
  static_cast<void>(cudaGetLastError());
  if (status == cudaErrorMemoryAllocation)
    throw OutOfCardMemory(std::string("the GPU ran out of memory while ") + doing);
  throw CardFailure(std::string("CUDA failed while ") + doing + ": " + cudaGetErrorString(status));
}

}  // namespace gfra::core::cuda
