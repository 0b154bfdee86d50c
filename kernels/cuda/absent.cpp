// Stands for the CUDA back end in a build without the toolkit.

#include "kernels/cuda/cuda_backend.hpp"

namespace gfra::core::cuda {

Survey survey(Share /*share*/) {
  return {{}, {"this build has no CUDA; install the CUDA toolkit and build gfra again"}};
}

}  // namespace gfra::core::cuda
