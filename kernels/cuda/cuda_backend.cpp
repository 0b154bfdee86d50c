#include "kernels/cuda/cuda_backend.hpp"

#include "kernels/cuda/card.hpp"
#include "kernels/cuda/check.hpp"

namespace gfra::core::cuda {
namespace {

std::string version_text(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

/// The runtime gives one error for a driver that is missing and one that is old; the version tells.
std::string why_no_cards(cudaError_t status) {
  int driver = 0;
  check(cudaDriverGetVersion(&driver), "asking for the driver's version");
  if (driver == 0) return "no NVIDIA driver is installed";
  if (status == cudaErrorInsufficientDriver) {
    return "the driver is too old: it runs CUDA " + version_text(driver) + " and this build needs " +
           version_text(CUDART_VERSION) + "; update the driver";
  }
  if (status == cudaErrorNoDevice || status == cudaSuccess)
    return "no GPU is visible; check CUDA_VISIBLE_DEVICES";
  return cudaGetErrorString(status);
}

Card open_card(int ordinal) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, ordinal), "reading a card's properties");
  check(cudaSetDevice(ordinal), "opening a card");
  const std::string number = std::to_string(properties.major) + std::to_string(properties.minor);
  const std::string name = std::string(properties.name) + " (sm_" + number + ")";
  if (const std::string why = why_no_kernels(); !why.empty()) {
    throw std::runtime_error(name + ": " + why + "; rebuild with -DCMAKE_CUDA_ARCHITECTURES=" + number +
                             (properties.major == 7 && properties.minor < 5 ? ", which needs CUDA 12" : ""));
  }
  return {ordinal, name, static_cast<u32>(properties.multiProcessorCount)};
}

}  // namespace

Survey survey(Share share) {
  Survey found;
  int count = 0;  // A failed call leaves it unwritten.
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status != cudaSuccess || count == 0) {
    found.problems.push_back(why_no_cards(status));
    return found;
  }
  if (share.one_process_to_a_card && share.index >= static_cast<unsigned>(count)) {
    found.problems.emplace_back("the other ranks on this node have all its GPUs");
    return found;
  }
  const unsigned hands = std::min(share.count, static_cast<unsigned>(count));
  for (int ordinal = 0; ordinal < count; ++ordinal) {
    if (static_cast<unsigned>(ordinal) % hands != share.index % hands) continue;
    try {
      found.cards.push_back(backend_on(open_card(ordinal)));
    } catch (const std::runtime_error& error) {
      found.passed_over = true;
      found.problems.push_back("GPU " + std::to_string(ordinal) + ": " + error.what());
    }
  }
  return found;
}

}  // namespace gfra::core::cuda
