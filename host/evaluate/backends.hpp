// Which back end a piece of work runs on.
#pragma once

#include <mutex>
#include <optional>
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
  [[nodiscard]] const Backend& pick(double packets, double packets_per_call, Monitor& monitor) const;

  /// Under `auto`, warns and returns the CPU. If the user asked for CUDA, throws.
  [[nodiscard]] const Backend& instead_of_full_card(const OutOfCardMemory& error, Monitor& monitor) const;

 private:
  const Backend* gpu() const;

  BackendChoice choice_;
  cuda::Share share_;
  std::shared_ptr<Backend> cpu_;
  mutable std::once_flag surveyed_;
  mutable cuda::Survey survey_;
  mutable std::optional<OutOfCardMemory> full_from_the_start_;
};

/// What all long work is given.
struct Runtime {
  const Backends& backends;
  Monitor& monitor;
};

/// A Plan or a TrainingProblem, prepared on the back end that suits it. If a card runs out of memory, the
/// work moves to the CPU, which gives the same integers.
template <class Work>
class OnBackend {
 public:
  /// For `packets` in all, handed over `packets_per_call` at a time. `work` must outlive this.
  OnBackend(Runtime runtime, const Work& work, double packets, double packets_per_call)
      : runtime_(runtime),
        work_(work),
        backend_(&runtime.backends.pick(packets, packets_per_call, runtime.monitor)) {}

  [[nodiscard]] const Backend& backend() const { return *backend_; }

  /// Calls `use` with the Simulation or the TrainingEngine: once more, on the CPU, if memory runs out.
  auto run(const auto& use) {
    try {
      return use(prepared());
    } catch (const OutOfCardMemory& error) {
      move_to_cpu(error);
      return use(prepared());
    }
  }

  void move_to_cpu(const OutOfCardMemory& error) {
    backend_ = &runtime_.backends.instead_of_full_card(error, runtime_.monitor);
    prepared_.reset();
  }

  auto& prepared() {
    if (!prepared_) prepared_ = backend_->prepare(work_);
    return *prepared_;
  }

 private:
  Runtime runtime_;
  const Work& work_;
  const Backend* backend_;
  decltype(backend_->prepare(work_)) prepared_;
};

}  // namespace gfra::core
