#include "kernels/cuda/card_guard.hpp"

#include <cuda.h>

#include <future>

#include "kernels/cuda/check.hpp"

namespace gfra::core::cuda {
namespace {

/// The driver is not linked, so that a program can start where there is none.
template <class Function>
Function* driver_function(const char* name) {
  void* function = nullptr;
#if CUDART_VERSION >= 12050
  constexpr unsigned kOldestDriver = 12000;
  const cudaError_t status =
      cudaGetDriverEntryPointByVersion(name, &function, kOldestDriver, cudaEnableDefault, nullptr);
#else
  const cudaError_t status = cudaGetDriverEntryPoint(name, &function, cudaEnableDefault, nullptr);
#endif
  check(status == cudaSuccess && function == nullptr ? cudaErrorSymbolNotFound : status,
        "loading the driver");
  return reinterpret_cast<Function*>(function);
}

struct Driver {
  decltype(cuCtxGetCurrent)* get_context = driver_function<decltype(cuCtxGetCurrent)>("cuCtxGetCurrent");
  decltype(cuCtxSetCurrent)* set_context = driver_function<decltype(cuCtxSetCurrent)>("cuCtxSetCurrent");
};

/// Asking for the functions is itself a call into CUDA, which might open the first card. So it is made on a
/// thread of its own, which can choose a card with nothing to put back.
const Driver& driver(int ordinal) {
  static const Driver loaded = std::async(std::launch::async, [ordinal] {
                                 check(cudaSetDevice(ordinal), "opening the card");
                                 return Driver();
                               }).get();
  return loaded;
}

}  // namespace

CardGuard::CardGuard(int ordinal) : ordinal_(ordinal) {
  if (driver(ordinal).get_context(&before_) != CUDA_SUCCESS) throw CardFailure("CUDA has shut down");
  const cudaError_t status = cudaSetDevice(ordinal);
  if (status != cudaSuccess) driver(ordinal).set_context(before_);
  check(status, "opening the card");
}

CardGuard::~CardGuard() { driver(ordinal_).set_context(before_); }

}  // namespace gfra::core::cuda
