#include "kernels/cpu/cpu_backend.hpp"

#include <algorithm>
#include <utility>

#include "kernels/cpu/loops.hpp"
#include "kernels/cpu/parallel.hpp"
#include "kernels/cpu/runs.hpp"
#include "kernels/cpu/steered_frames.hpp"
#include "kernels/model/scalar.hpp"

namespace gfra::core::cpu {
namespace {

/// A frame to a lane pays for every pair of devices, a slot to a lane for the packets alone.
/// The costs are nanoseconds a frame, fitted to the benchmark's `mapping` runs.
bool frame_to_lane_is_cheaper(const Plan& plan) {
  const double devices = plan.devices();
  const double pairs = devices * (devices - 1) / 2;
  const double antennas = plan.channel.antennas;
  const double active = plan.traffic.mean_active;
  const double meetings = active * active / (2 * plan.slot_table.slots);
  const double pair_cost = 0.8 + 0.15 * antennas;
  const bool fixed = plan.channel.fixed;
  const double by_frame = fixed ? 0.2 * pairs : devices * (1.5 + antennas) + pairs * pair_cost;
  return by_frame < active * (12 + (fixed ? 1 : 2) * antennas) + meetings * pair_cost;
}

class CpuSimulation : public Simulation {
 public:
  CpuSimulation(const Plan& plan, const Loops& loops, Mapping mapping)
      : view_(plan.view(InPlace())), counted_devices_(plan.counted_devices()) {
    const bool by_frame =
        mapping == Mapping::cheaper ? frame_to_lane_is_cheaper(plan) : mapping == Mapping::frame_to_lane;
    loop_ = view_.repetition.repeats() ? loops.tally_repeated : loops.tally_tiles;
    if (view_.traffic.small() && scalar::is_papers_model(view_) && by_frame) loop_ = loops.tally_frames;
    constexpr double kPacketsPerItem = 1 << 16;
    const u64 tile = u64{1} << plan.traffic.tile_shift;
    item_frames_ =
        tile *
        (1 + static_cast<u64>(kPacketsPerItem / (plan.traffic.mean_active * plan.mean_copies + 1)) / tile);
  }

  Tally tally(FrameRange range) override {
    if (range.count == 0) return {};
    workers_.resize(std::max<std::size_t>(workers_.size(), thread_count()));
    const u64 first_item = range.first / item_frames_;
    parallel_for((range.end() - 1) / item_frames_ - first_item + 1, [&](std::size_t item, unsigned index) {
      Worker& worker = workers_[index];
      worker.tally.devices.all.resize(counted_devices_);
      const u64 first = std::max(range.first, (first_item + item) * item_frames_);
      const u64 end = std::min(range.end(), (first_item + item + 1) * item_frames_);
      loop_(view_, {first, end - first}, worker.scratch, worker.tally, worker.tally.devices.data());
    });
    Tally total{};
    for (Worker& worker : workers_) total += std::exchange(worker.tally, {});
    return total;
  }

  [[nodiscard]] u64 frames_to_fill() const override { return item_frames_ * thread_count(); }

 private:
  struct alignas(64) Worker {
    SimulationScratch scratch;
    Tally tally{};
  };

  PlanView view_;
  u32 counted_devices_;
  decltype(Loops::tally_tiles) loop_;
  u64 item_frames_;
  std::vector<Worker> workers_;
};

class CpuTrainingEngine : public TrainingEngine {
 public:
  CpuTrainingEngine(const TrainingProblem& problem, const Loops& loops) : problem_(problem), loops_(loops) {}

  void add_gradient(const FrameBatch& batch, const GradientJob& job, std::span<i64> sums) override {
    rows_.aim_at(sums.data(), problem_.slot_table.slots + 1);
    for_parts(batch, [&](const TrainingView& view, BatchPart part, Worker& worker) {
      loops_.add_gradient(view, part, job, worker.scratch, rows_);
    });
  }

  void score_moves(const FrameBatch& batch, const MoveJob& job, std::span<int> scores) override {
    for_parts(batch, [&](const TrainingView& view, BatchPart part, Worker& worker) {
      worker.scored = true;
      loops_.add_scores(view, part, job, worker.scratch, worker.scores.reserve(scores.size()));
    });
    std::ranges::fill(scores, 0);
    for (Worker& worker : workers_) {
      if (!std::exchange(worker.scored, false)) continue;
      u32* const partial = worker.scores.data();
      for (std::size_t i = 0; i < scores.size(); ++i)
        scores[i] += static_cast<int>(std::exchange(partial[i], 0));
    }
  }

  void score_trials(const FrameBatch& batch, const TrialJob& job, std::span<u64> scores) override {
    constexpr std::size_t kTrialsPerItem = 64;
    constexpr std::size_t kItemsBetweenReports = 32;
    const PlanView plan = job.plan(problem_.view(), InPlace());
    const std::size_t trials = job.trials.size();
    u32* const recovered = trial_scores_.reserve(trials * kOptions);
    workers_.resize(std::max<std::size_t>(workers_.size(), thread_count()));
    parallel_for((trials + kTrialsPerItem - 1) / kTrialsPerItem, [&](std::size_t item, unsigned worker) {
      const std::size_t first = item * kTrialsPerItem;
      if ((item + 1) % kItemsBetweenReports == 0)
        on_progress(static_cast<double>(first) / static_cast<double>(trials));
      loops_.run_trials(plan, batch,
                        std::span(job.trials).subspan(first, std::min(kTrialsPerItem, trials - first)),
                        job.power_shares.data(), problem_.view().weights, workers_[worker].trials,
                        recovered + first * kOptions);
    });
    std::ranges::fill(scores, 0);
    for (std::size_t i = 0; i < trials * kOptions; ++i)
      scores[job.trials[i / kOptions].first_row + i % kOptions] += recovered[i];
  }

 private:
  struct alignas(64) Worker {
    TrainingScratch scratch;
    TrialScratch trials;
    Buffer<u32> scores;
    bool scored = false;
  };

  void for_parts(const FrameBatch& batch, const auto& body) {
    constexpr u64 kPacketsPerPart = 512;  // Their signals stay in the first-level cache.
    constexpr u64 kPartsBetweenReports = 64;
    const u64 packets = batch.offsets[batch.frames] - batch.offsets[0];
    if (packets == 0) return;
    const auto frames =
        static_cast<u32>(std::min<u64>(kPacketsPerPart * batch.frames / packets + 1, batch.frames));
    const u32 parts = (batch.frames + frames - 1) / frames;
    workers_.resize(std::max<std::size_t>(workers_.size(), parts == 1 ? 1 : thread_count()));
    const TrainingView view = problem_.view();
    parallel_for(parts, [&](std::size_t part, unsigned worker) {
      if ((part + 1) % kPartsBetweenReports == 0) on_progress(static_cast<double>(part) / parts);
      const auto first = static_cast<u32>(part * frames);
      body(view, BatchPart{batch, first, std::min(frames, batch.frames - first)}, workers_[worker]);
    });
  }

  const TrainingProblem& problem_;
  const Loops& loops_;
  GradientRows rows_;
  Buffer<u32> trial_scores_;
  std::vector<Worker> workers_;
};

class CpuBackend : public Backend {
 public:
  CpuBackend(const Loops& loops, Mapping mapping) : loops_(loops), mapping_(mapping) {}

  [[nodiscard]] std::string name() const override { return "cpu"; }
  [[nodiscard]] std::string hardware() const override { return loops_.name; }
  [[nodiscard]] unsigned processor() const override { return 0; }
  [[nodiscard]] std::unique_ptr<Simulation> prepare(const Plan& plan) const override {
    if (plan.steered()) return std::make_unique<SteeredSimulation>(plan, loops_);
    if (plan.retransmits()) return std::make_unique<RunSimulation>(plan, loops_);
    return std::make_unique<CpuSimulation>(plan, loops_, mapping_);
  }
  [[nodiscard]] std::unique_ptr<TrainingEngine> prepare(const TrainingProblem& problem) const override {
    return std::make_unique<CpuTrainingEngine>(problem, loops_);
  }

 private:
  const Loops& loops_;
  Mapping mapping_;
};

}  // namespace

std::vector<std::shared_ptr<Backend>> backends(Mapping mapping) {
  std::vector<std::shared_ptr<Backend>> all;
  for (const Loops* loops : supported_loops()) all.push_back(std::make_shared<CpuBackend>(*loops, mapping));
  return all;
}

}  // namespace gfra::core::cpu
