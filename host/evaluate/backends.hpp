// Which back end a piece of work runs on.
#pragma once

#include <mutex>
#include <string>
#include <vector>

#include "host/base/monitor.hpp"
#include "kernels/cuda/cuda_backend.hpp"

namespace gfra::core {

enum class BackendChoice : std::uint8_t { automatic, cpu, cuda };
inline const std::vector<std::string> kBackendChoices{"auto", "cpu", "cuda"};

/// CUDA is not started until some work is large enough for it, and is never used unchecked.
class Backends {
 public:
  explicit Backends(BackendChoice choice = BackendChoice::automatic, cuda::Share share = {});

  /// For work of `packets` in all, handed over `packets_per_call` at a time.
  [[nodiscard]] const Backend& pick(double packets, double packets_per_call) const;

 private:
  const Backend* gpu() const;

  BackendChoice choice_;
  cuda::Share share_;
  std::shared_ptr<Backend> cpu_;
  mutable std::once_flag surveyed_;
  mutable cuda::Survey survey_;
};

/// What all long work is given.
struct Runtime {
  const Backends& backends;
  Monitor& monitor;
};

}  // namespace gfra::core
