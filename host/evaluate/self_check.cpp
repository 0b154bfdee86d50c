#include "host/evaluate/self_check.hpp"

#include <algorithm>

#include "host/base/monitor.hpp"
#include "host/evaluate/importance/proposal.hpp"
#include "host/evaluate/runs/run_plan.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/model/smoothed/adagrad_update.hpp"

namespace gfra::core {
namespace {

constexpr Stream kStream = Seed{}.stream(Role::scoring);

Plan plan_of(const SelfCheckCase& test_case) {
  const auto& [name, scenario, allocation, steered, from_full] = test_case;
  if (scenario.retransmission) {
    constexpr RunSchedule kShort{7, 5};
    const u32 shift = std::max(least_group_shift(*scenario.traffic), 1U);
    return make_run_plan(scenario, allocation, kStream,
                         {shift, from_full ? from_full_buffers(kShort, scenario, allocation) : kShort, 4,
                          scenario.traffic->mean_active});
  }
  if (!steered) return make_plan(scenario, *scenario.traffic, allocation, kStream);
  Plan plan = make_steered_plan(scenario, allocation, kStream);
  plan.proposal.score_unit = 0x1p-40;
  return plan;
}

/// The networks of over 20 devices give them unequal worths.
TrainingProblem problem_of(const SelfCheckCase& test_case) {
  TrainingProblem problem = make_training_problem(test_case.scenario, test_case.allocation, kStream);
  for (u32 device = 0; problem.devices() > 20 && device < problem.devices(); ++device)
    problem.worths.push_back(1 + device % 7);
  return problem;
}

auto simulated(const Backend& backend, const Plan& plan) {
  constexpr double kPackets = 3000;
  constexpr u64 kSteeredFrames = 64;
  // The range starts off every alignment, and crosses 2^32.
  FrameRange range{(u64{1} << 32) - 37,
                   plan.steered() ? kSteeredFrames
                                  : static_cast<u64>(kPackets / plan.traffic.mean_active / plan.mean_copies)};
  // Runs start with a group, and their last one is cut short.
  if (const u64 group = plan.frames_in_piece(); plan.retransmits())
    range = {(range.first >> plan.traffic.tile_shift) / plan.retransmission.schedule.last_frame * group,
             group + group / 2 + 1};
  std::vector<DeviceCounts> per_device(plan.steered() ? 0 : plan.devices());
  const Tally tally = backend.prepare(plan)->tally(range, per_device);
  return std::pair(tally, per_device);
}

auto trained(const Backend& backend, const SelfCheckCase& test_case, const Plan& plan) {
  constexpr u32 kCandidates = 2;
  const u32 devices = plan.devices();
  const u32 slots = test_case.scenario.slots;
  const FrameList frames =
      cpu::sample_frames(plan, {0, static_cast<u64>(200 / plan.traffic.mean_active) + 2});
  const FrameBatch batch = frames.batch(1, frames.frames() - 1, 7);
  const TrainingProblem problem = problem_of(test_case);
  const std::vector<double> rows = test_case.allocation.rows();
  std::vector<u32> mover_of(devices, kNone);
  std::vector<u32> candidates;
  std::vector<u32> leavers;
  std::vector<float> levels;
  for (u32 device = 0; device < devices; ++device) {
    if (device % 3 != 0) continue;
    mover_of[device] = device / 3;
    candidates.insert(candidates.end(), {kNone, device % slots});
    leavers.insert(leavers.end(), {kNone, (device + 1) % devices});
    for (u32 level = 0; level < kLevels; ++level) levels.push_back(static_cast<float>(level) / (kLevels - 1));
  }
  const MoveJob moves{(devices + 2) / 3, kCandidates,    mover_of.data(),
                      candidates.data(), leavers.data(), levels.data()};
  std::pair result{std::vector<i64>(std::size_t{devices} * (slots + 1)), std::vector<int>(moves.scores())};
  const std::unique_ptr<TrainingEngine> engine = backend.prepare(problem);
  if (test_case.scenario.papers_receiver())
    engine->add_gradient(batch, {{test_case.scenario.sinr_threshold, 10}, 4, rows.data()}, result.first);
  engine->score_moves(batch, moves, result.second);
  return result;
}

/// The first sender of each frame tries the patterns and powers of other devices.
std::vector<u64> tried(const Backend& backend, const SelfCheckCase& test_case, const Plan& plan) {
  const Allocation& allocation = test_case.allocation;
  const u32 devices = plan.devices();
  const FrameList frames = cpu::sample_frames(plan, {0, 8});
  const TrainingProblem problem = problem_of(test_case);
  TrialJob job{repetition_tables(test_case.scenario, allocation), problem.power_shares, {}};
  FrameList rows = allocation.patterns;
  for (u32 option = 0; option < kOptions; ++option) {
    job.power_shares.push_back(problem.power_shares[option % devices]);
    if (allocation.has_patterns()) rows.append(allocation.patterns[option % devices]);
  }
  if (allocation.has_patterns()) set_patterns(job.repetition, rows);
  for (u32 frame = 0; frame < frames.frames(); ++frame) {
    if (!frames[frame].empty()) job.trials.push_back({frame, frames[frame][0], devices});
  }
  std::vector<u64> scores(job.power_shares.size());
  backend.prepare(problem)->score_trials(frames.batch(0, frames.frames(), 7), job, scores);
  return scores;
}

/// Two steps of Algorithm 1 from uniform rows: in the back end's own memory if it keeps them, or else here.
std::vector<double> stepped(const Backend& backend, const Scenario& scenario) {
  const u32 devices = scenario.devices();
  const std::size_t entries = std::size_t{devices} * scenario.slots;
  Allocation dense{scenario.slots,
                   scenario.slots,
                   {},
                   std::vector(entries, 1.0 / scenario.slots),
                   std::vector(devices, scenario.max_power)};
  for (std::size_t entry = 0; entry < entries; ++entry)
    dense.choices.push_back(static_cast<u32>(entry % scenario.slots));
  std::vector<double> squares(entries + devices);
  const AdagradView state{devices,
                          scenario.slots,
                          dense.probabilities.data(),
                          dense.powers.data(),
                          squares.data(),
                          scenario.min_powers.data(),
                          scenario.max_power,
                          0.3,
                          1,
                          1e-3,
                          true};
  const FrameList frames = cpu::sample_frames(activity_plan(*scenario.traffic, kStream), {0, 20});
  const GradientJob job{{scenario.sinr_threshold, 10}, 4, state.rows};
  TrainingProblem problem = make_training_problem(scenario, dense, kStream);
  const std::unique_ptr<TrainingEngine> engine = backend.prepare(problem);
  const bool kept = engine->keep_adagrad(state);
  for (u32 step = 0; step < 2; ++step) {
    const FrameBatch batch = frames.batch(10 * step, 10, step);
    if (kept) {
      engine->step_adagrad(batch, job);
      continue;
    }
    std::vector<i64> sums(squares.size());
    engine->add_gradient(batch, job, sums);
    std::vector<double> gradient(scenario.slots + 1);
    std::vector<double> scratch(scenario.slots);
    for (u32 device = 0; device < devices; ++device) {
      for (std::size_t column = 0; column < gradient.size(); ++column)
        gradient[column] = static_cast<double>(sums[device * gradient.size() + column]) *
                           (1 / (kGradientScale * batch.frames));
      if (std::count(batch.devices, batch.devices + (batch.offsets[batch.frames] - batch.offsets[0]),
                     device) != 0)
        step_slot_row(state, device, gradient.data(), scratch.data());
      step_power(state, device, gradient.back());
    }
    problem = make_training_problem(scenario, dense, kStream);
  }
  engine->fetch_adagrad();
  dense.probabilities.insert(dense.probabilities.end(), dense.powers.begin(), dense.powers.end());
  return dense.probabilities;
}

}  // namespace

std::string first_disagreement(const Backend& backend, SelfCheckPart part, const std::atomic<bool>* give_up) {
  const std::shared_ptr<Backend> reference = cpu::backends().back();
  for (const SelfCheckCase& test_case : self_check_cases()) {
    if (give_up != nullptr && *give_up) return "";
    const Plan plan = plan_of(test_case);
    if (part != SelfCheckPart::training && simulated(backend, plan) != simulated(*reference, plan))
      return "a simulation of " + test_case.name;
    if (part == SelfCheckPart::simulation || test_case.steered || plan.retransmits() ||
        test_case.scenario.traffic->poisson)
      continue;
    const bool agree = test_case.allocation.repeats()
                           ? tried(backend, test_case, plan) == tried(*reference, test_case, plan)
                           : trained(backend, test_case, plan) == trained(*reference, test_case, plan);
    if (!agree) return "learning on " + test_case.name;
  }
  if (part == SelfCheckPart::simulation) return "";
  const Scenario scenario = make_self_check_case(70, 6, 2, 5, ChannelModel::fading).scenario;
  return stepped(backend, scenario) == stepped(*reference, scenario) ? "" : "steps of Algorithm 1";
}

double frames_per_second(const Backend& backend, const SelfCheckCase& network, double seconds) {
  const Plan plan = make_plan(network.scenario, *network.scenario.traffic, network.allocation, kStream);
  const std::unique_ptr<Simulation> simulation = backend.prepare(plan);
  for (u64 frames = simulation->frames_to_fill();; frames *= 2) {
    const Stopwatch watch;
    simulation->tally({0, frames}, {});
    if (const double taken = watch.seconds(); taken > seconds) return static_cast<double>(frames) / taken;
  }
}

}  // namespace gfra::core
