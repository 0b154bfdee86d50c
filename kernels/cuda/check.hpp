// Every call into the CUDA runtime goes through `check`.
#pragma once

#include <cuda_runtime_api.h>

#include <stdexcept>
#include <string>

namespace gfra::core::cuda {

inline void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  throw std::runtime_error(std::string("CUDA failed while ") + doing + ": " + cudaGetErrorString(status) +
                           ". Run `gfra doctor`, or use --backend cpu.");
}

}  // namespace gfra::core::cuda
