#include "kernels/cuda/cuda_backend.hpp"

#include <atomic>

#include "kernels/cuda/launcher_pool.hpp"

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

/// It makes no context, which would take a good part of a second and hundreds of megabytes.
Card describe_card(int ordinal) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, ordinal), "reading a card's properties");
  const int architecture = 10 * properties.major + properties.minor;
  return {ordinal, std::string(properties.name) + " (sm_" + std::to_string(architecture) + ")", architecture,
          static_cast<u32>(properties.multiProcessorCount),
          static_cast<u32>(properties.maxThreadsPerMultiProcessor)};
}

/// Only some of the reasons for which a kernel does not load are the build's fault.
void check_kernels(const Card& card) {
  constexpr int kOldestOfCuda13 = 75;
  const cudaError_t status = load_a_kernel();
  if (status != cudaErrorNoKernelImageForDevice && status != cudaErrorInvalidDeviceFunction &&
      status != cudaErrorUnsupportedPtxVersion && status != cudaErrorJitCompilerNotFound &&
      status != cudaErrorJitCompilationDisabled)
    return check(status, "loading the kernels");
  static_cast<void>(cudaGetLastError());  // Clears it, so that the next card is not blamed.
  throw CardFailure(std::string("this build has no code that the card can run (") +
                    cudaGetErrorString(status) +
                    "); rebuild with -DCMAKE_CUDA_ARCHITECTURES=" + std::to_string(card.architecture) +
                    (card.architecture < kOldestOfCuda13 ? ", which needs CUDA 12" : ""));
}

class CardBackend : public Backend {
 public:
  explicit CardBackend(Card card) : card_(std::move(card)) {}

  [[nodiscard]] std::string name() const override { return "cuda"; }
  [[nodiscard]] std::string hardware() const override { return card_.name; }
  [[nodiscard]] unsigned processor() const override { return 1 + static_cast<unsigned>(card_.ordinal); }
  [[nodiscard]] Capacity capacity() const override {
    constexpr u32 kGroupsInMultiprocessor = 2;
    return {card_.multiprocessors * card_.threads_per_multiprocessor,
            card_.multiprocessors * kGroupsInMultiprocessor};
  }

  void open() const override {
    if (opened_) return;
    const CardGuard guard(card_.ordinal);
    check_kernels(card_);
    opened_ = true;
  }

  [[nodiscard]] std::unique_ptr<Simulation> prepare(const Plan& plan) const override {
    open();
    const CardGuard guard(card_.ordinal);
    if (plan.steered()) return prepare_steered(launchers_->lend(), plan);
    if (plan.retransmits()) return prepare_runs(launchers_->lend(), plan);
    return prepare_plain(launchers_->lend(), plan);
  }
  [[nodiscard]] std::unique_ptr<TrainingEngine> prepare(const TrainingProblem& problem) const override {
    open();
    const CardGuard guard(card_.ordinal);
    return prepare_training(launchers_->lend(), problem);
  }

 private:
  Card card_;
  mutable std::atomic<bool> opened_ = false;
  std::shared_ptr<LauncherPool> launchers_ = std::make_shared<LauncherPool>(card_);
};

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
      found.cards.push_back(std::make_shared<CardBackend>(describe_card(ordinal)));
    } catch (const std::runtime_error& error) {
      found.passed_over = true;
      found.problems.push_back("GPU " + std::to_string(ordinal) + ": " + error.what());
    }
  }
  return found;
}

}  // namespace gfra::core::cuda
