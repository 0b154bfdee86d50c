#include "host/runtime/self_check.hpp"

#include <fmt/format.h>

#include "host/base/monitor.hpp"
#include "host/runtime/self_check_jobs.hpp"
#include "kernels/cpu/cpu_backend.hpp"

namespace gfra::core {
namespace {

/// Gives jobs to a back end and to one that is trusted, until they first differ.
class Comparison {
 public:
  Comparison(const Backend& backend, std::shared_ptr<const Backend> trusted)
      : backend_(backend), trusted_(std::move(trusted)) {}

  void run(const std::string& what, const auto& job, const auto&... arguments) {
    if (!fault_.empty()) return;
    const CheckedNumbers found = [&] {
      try {
        return job(backend_, arguments...);
      } catch (const CardFailure& failure) {
        throw CardFailure(fmt::format("{}, in {}", failure.what(), what));
      }
    }();
    if (const std::string difference = found.difference_from(job(*trusted_, arguments...));
        !difference.empty())
      fault_ = what + ": " + difference;
  }

  void learn_on(const SelfCheckCase& test_case, u32 gradient_frames, u32 move_frames, u32 trials) {
    const Scenario& scenario = test_case.scenario;
    if (test_case.steered || scenario.retransmission || scenario.traffic->poisson) return;
    const std::string what = "learning on " + test_case.name;
    if (test_case.allocation.repeats()) return run(what, check_trials, test_case, trials);
    if (scenario.papers_receiver()) run(what, check_gradient, test_case, gradient_frames);
    run(what, check_moves, test_case, move_frames);
  }

  [[nodiscard]] const std::string& fault() const { return fault_; }

 private:
  const Backend& backend_;
  std::shared_ptr<const Backend> trusted_;
  std::string fault_;
};

/// With retransmissions, the last group is cut short.
u64 few_frames(const Plan& plan) {
  constexpr double kPackets = 3000;
  constexpr u64 kSteeredFrames = 64;
  if (plan.retransmits()) return plan.frames_in_piece() * 3 / 2 + 1;
  return plan.steered() ? kSteeredFrames
                        : static_cast<u64>(kPackets / plan.traffic.mean_active / plan.mean_copies);
}

}  // namespace

std::string first_disagreement(const Backend& backend, SelfCheckPart part, const std::atomic<bool>* give_up) {
  constexpr double kPacketsToLearn = 200;
  constexpr u32 kTrials = 8;
  Comparison comparison(backend, cpu::backends().back());
  for (const SelfCheckCase& test_case : self_check_cases()) {
    if (give_up != nullptr && *give_up) return "";
    if (part != SelfCheckPart::training) {
      const Plan plan = plan_to_check(test_case);
      comparison.run("a simulation of " + test_case.name, check_simulation, plan, few_frames(plan));
    }
    const auto frames = static_cast<u32>(kPacketsToLearn / test_case.scenario.traffic->mean_active) + 1;
    if (part != SelfCheckPart::simulation) comparison.learn_on(test_case, frames, frames, kTrials);
  }
  if (part != SelfCheckPart::simulation)
    comparison.run("steps of Algorithm 1", check_adagrad,
                   make_self_check_case(70, 6, 2, 5, ChannelModel::fading).scenario, 10U);
  return comparison.fault();
}

std::string first_disagreement_when_full(const Backend& card) {
  constexpr u32 kFewestThreadsInBlock = 128;
  constexpr u32 kOverThreads = 100;
  const u32 threads = card.capacity().threads + kOverThreads;
  const u32 blocks = threads / kFewestThreadsInBlock + 1;
  Comparison comparison(card, cpu::backends().front());
  const CasesToFill cases = cases_to_fill_a_card();
  for (const SelfCheckCase& test_case : cases.to_simulate) {
    const Plan plan = plan_to_check(test_case);
    comparison.run("a full card's simulation of " + test_case.name, check_simulation, plan,
                   2 * card.prepare(plan)->frames_to_fill() + few_frames(plan) / 4);
  }
  // The gradients of light frames take a thread each, and all else that learns takes a block for a frame.
  for (const SelfCheckCase& test_case : cases.to_learn)
    comparison.learn_on(test_case, threads, blocks, blocks);
  constexpr u32 kLoad = 16;
  comparison.run("a full card's steps of Algorithm 1", check_adagrad,
                 make_self_check_case(threads, 3, 1, kLoad, ChannelModel::fixed).scenario,
                 2 * threads / kLoad);
  return comparison.fault();
}

double frames_per_second(const Backend& backend, const SelfCheckCase& network, double seconds) {
  const Plan plan = plan_to_check(network);
  const std::unique_ptr<Simulation> simulation = backend.prepare(plan);
  for (u64 frames = simulation->frames_to_fill();; frames *= 2) {
    const Stopwatch watch;
    simulation->tally({0, frames});
    if (const double taken = watch.seconds(); taken > seconds) return static_cast<double>(frames) / taken;
  }
}

}  // namespace gfra::core
