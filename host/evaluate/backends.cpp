#include "host/evaluate/backends.hpp"

#include <cstdlib>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/evaluate/self_check.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

/// The fastest, unless GFRA_CPU names another instruction set.
std::shared_ptr<Backend> cpu_backend() {
  const std::vector<std::shared_ptr<Backend>> all = cpu::backends();
  const char* const wanted = std::getenv("GFRA_CPU");
  if (wanted == nullptr || *wanted == 0) return all.front();
  std::vector<std::string> names;
  for (const auto& backend : all) {
    if (names.emplace_back(lower_case(backend->hardware())) == lower_case(wanted)) return backend;
  }
  refuse("GFRA_CPU = {}: not on this processor; {}", shown(wanted), suggestion(wanted, names));
}

}  // namespace

Backends::Backends(BackendChoice choice, cuda::Share share)
    : choice_(choice), share_(share), cpu_(cpu_backend()) {
  share_.one_process_to_a_card = choice == BackendChoice::automatic;
  if (choice == BackendChoice::cuda && gpu() == nullptr) {
    throw std::runtime_error(
        fmt::format("--backend cuda: no usable GPU: {}. Use --backend cpu or auto, or see `gfra doctor`",
                    fmt::join(survey_.problems, "; ")));
  }
}

const Backend* Backends::gpu() const {
  std::call_once(surveyed_, [&] {
    cuda::Survey found = cuda::survey(share_);
    for (const auto& card : found.cards) {
      std::string fault;
      try {
        fault = first_disagreement(*card);
      } catch (const OutOfCardMemory& error) {
        full_from_the_start_ = error;
        survey_.problems.emplace_back(error.what());
        return;
      }
      if (!fault.empty()) {
        throw std::runtime_error(
            fmt::format("{} disagrees with the scalar path on {}, so its results cannot be trusted. Use "
                        "--backend cpu, and please report the output of `gfra doctor`",
                        card->hardware(), fault));
      }
    }
    survey_ = std::move(found);
  });
  return survey_.backend.get();
}

const Backend& Backends::pick(double packets, double packets_per_call, Monitor& monitor) const {
  // Starting CUDA and checking a card costs about what a core needs for this many packets,
  // and a round trip about what it needs for that many.
  constexpr double kPacketsPerStart = 3e7;
  constexpr double kPacketsPerRoundTrip = 5e3;
  const double cores = thread_count();
  const bool worth_it = packets > kPacketsPerStart * cores && packets_per_call > kPacketsPerRoundTrip * cores;
  const bool wanted = choice_ == BackendChoice::cuda || (choice_ == BackendChoice::automatic && worth_it);
  if (wanted && gpu() != nullptr) return *gpu();
  return wanted && full_from_the_start_ ? instead_of_full_card(*full_from_the_start_, monitor) : *cpu_;
}

const Backend& Backends::instead_of_full_card(const OutOfCardMemory& error, Monitor& monitor) const {
  if (choice_ == BackendChoice::cuda)
    throw std::runtime_error(std::string(error.what()) + "; free some, or use --backend auto");
  monitor.warn(std::string(error.what()) + ", so the work goes on on the CPU, with the same results");
  return *cpu_;
}

}  // namespace gfra::core
