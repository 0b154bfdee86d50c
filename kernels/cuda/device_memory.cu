#include "kernels/cuda/device_memory.hpp"

#include <thrust/device_free.h>
#include <thrust/device_malloc.h>

#include <cstdio>
#include <exception>
#include <string>

#include "kernels/cuda/check.hpp"

namespace gfra::core::cuda {

void FreeOnDevice::operator()(void* bytes) const noexcept {
  try {
    thrust::device_free(thrust::device_ptr<void>(bytes));
  } catch (const std::exception& error) {
    // Only a context that has already failed refuses this, and that failure is on its way to the user.
    static_cast<void>(std::fprintf(stderr, "gfra: could not free GPU memory: %s\n", error.what()));
  }
}

DeviceMemory allocate_on_device(std::size_t bytes) {
  try {
    return DeviceMemory(thrust::device_malloc(bytes).get());
  } catch (const std::bad_alloc&) {
    static_cast<void>(cudaGetLastError());
    throw OutOfCardMemory("the GPU has no memory for " + std::to_string((bytes >> 20) + 1) + " MiB more");
  }
}

}  // namespace gfra::core::cuda
