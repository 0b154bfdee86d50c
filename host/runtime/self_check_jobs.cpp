#include "host/runtime/self_check_jobs.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/tables/proposal/proposal.hpp"
#include "host/tables/run_plan.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/model/smoothed/adagrad_update.hpp"

namespace gfra::core {
namespace {

constexpr Stream kStream = Seed{}.stream(Role::scoring);

/// The networks of over 20 devices give them unequal weights.
TrainingProblem problem_of(const SelfCheckCase& test_case) {
  TrainingProblem problem = make_training_problem(test_case.scenario, test_case.allocation, kStream);
  for (u32 device = 0; problem.devices() > 20 && device < problem.devices(); ++device)
    problem.weights.push_back(1 + device % 7);
  return problem;
}

FrameList frames_of(const Scenario& scenario, u32 frames) {
  return cpu::sample_frames(activity_plan(*scenario.traffic, kStream), {0, frames});
}

/// All the words of some counts, in the order of their fields.
template <class T>
std::vector<u64> words_of(std::span<const T> counts) {
  static_assert(std::has_unique_object_representations_v<T> && sizeof(T) % sizeof(u64) == 0);
  std::vector<u64> words(counts.size_bytes() / sizeof(u64));
  std::ranges::copy(std::as_bytes(counts), std::as_writable_bytes(std::span(words)).begin());
  return words;
}

}  // namespace

std::string CheckedNumbers::difference_from(const CheckedNumbers& right) const {
  for (std::size_t list = 0; list < lists_.size(); ++list) {
    const auto& [name, found] = lists_[list];
    const std::vector<long double>& expected = right.lists_.at(list).numbers;
    if (found == expected) continue;
    if (found.size() != expected.size())
      return fmt::format("{} has {} entries, and should have {}", name, found.size(), expected.size());
    const auto first = static_cast<std::size_t>(std::ranges::mismatch(found, expected).in1 - found.begin());
    const std::string values =
        fmt::format("is {:.20g}, and should be {:.20g}", found[first], expected[first]);
    if (found.size() == 1) return fmt::format("{} {}", name, values);
    std::size_t wrong = 0;
    for (std::size_t entry = first; entry < found.size(); ++entry)
      wrong += found[entry] != expected[entry] ? 1 : 0;
    return fmt::format("{}[{}] {} ({} of {} differ)", name, first, values, wrong, found.size());
  }
  return "";
}

Plan plan_to_check(const SelfCheckCase& test_case) {
  const auto& [name, scenario, allocation, steered, from_full] = test_case;
  Plan plan;
  if (scenario.retransmission) {
    constexpr RunSchedule kShort{7, 5};
    const u32 shift = std::max(least_group_shift(*scenario.traffic), 1U);
    plan = make_run_plan(scenario, allocation, kStream,
                         {shift, from_full ? from_full_buffers(kShort, scenario, allocation) : kShort, 4,
                          scenario.traffic->mean_active});
    std::get<RetransmissionTables>(plan.kind).tallies_device_ages = !scenario.traffic->poisson;
  } else if (steered) {
    plan = make_steered_plan(scenario, allocation, kStream);
    plan.proposal().score_unit = plan.proposal().valued_unit = 0x1p-40;
  } else {
    plan = make_plan(scenario, *scenario.traffic, allocation, kStream);
  }
  plan.counts_devices = true;
  return plan;
}

CheckedNumbers check_simulation(const Backend& backend, const Plan& plan, u64 frames) {
  // The range crosses 2^32. It starts off every alignment, except that runs start with a group.
  u64 first = (u64{1} << 32) - 37;
  if (plan.retransmits())
    first = (first >> plan.traffic.tile_shift) / plan.retransmission().schedule.last_frame *
            plan.frames_in_piece();
  const Tally tally = backend.prepare(plan)->tally({first, frames});
  CheckedNumbers found;
  found.add("frames", std::array{tally.total().frames});
  found.add("active", std::array{tally.total().active});
  found.add("decoded", std::array{tally.total().decoded});
  found.add("FrameSums", words_of<FrameSums>({static_cast<const FrameSums*>(&tally), 1}));
  found.add("scores", words_of<ScoreSum>(tally.scores));
  found.add("device_scores", words_of<ScoreSum>(tally.device_scores.all));
  found.add("RunCounts", words_of<RunCounts>(tally.runs));
  found.add("delays", tally.delays);
  found.add("device_ages", tally.device_ages.all);
  found.add("DeviceCounts", words_of<DeviceCounts>(tally.devices.all));
  return found;
}

CheckedNumbers check_gradient(const Backend& backend, const SelfCheckCase& test_case, u32 frames) {
  const Scenario& scenario = test_case.scenario;
  const FrameList sampled = frames_of(scenario, frames + 1);
  const TrainingProblem problem = problem_of(test_case);
  const std::vector<double> rows = test_case.allocation.rows();
  std::vector<i64> sums(std::size_t{scenario.devices()} * (scenario.slots + 1));
  backend.prepare(problem)->add_gradient(sampled.batch(1, frames, 7),
                                         {{scenario.sinr_threshold, 10}, 4, rows.data()}, sums);
  CheckedNumbers found;
  found.add("gradient", sums);
  return found;
}

/// Every third device tries its own slot and another.
CheckedNumbers check_moves(const Backend& backend, const SelfCheckCase& test_case, u32 frames) {
  constexpr u32 kCandidates = 2;
  const u32 devices = test_case.scenario.devices();
  const u32 slots = test_case.scenario.slots;
  const FrameList sampled = frames_of(test_case.scenario, frames + 1);
  const TrainingProblem problem = problem_of(test_case);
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
  std::vector<int> scores(moves.scores());
  backend.prepare(problem)->score_moves(sampled.batch(1, frames, 7), moves, scores);
  CheckedNumbers found;
  found.add("scores", scores);
  return found;
}

/// The first sender of each frame tries the patterns and powers of other devices.
CheckedNumbers check_trials(const Backend& backend, const SelfCheckCase& test_case, u32 frames) {
  const Allocation& allocation = test_case.allocation;
  const u32 devices = allocation.devices();
  const FrameList sampled = frames_of(test_case.scenario, frames);
  const TrainingProblem problem = problem_of(test_case);
  TrialJob job{repetition_tables(test_case.scenario, allocation), problem.power_shares, {}};
  FrameList rows = allocation.patterns;
  for (u32 option = 0; option < kOptions; ++option) {
    job.power_shares.push_back(problem.power_shares[option % devices]);
    if (allocation.has_patterns()) rows.append(allocation.patterns[option % devices]);
  }
  if (allocation.has_patterns()) set_patterns(job.repetition, rows);
  for (u32 frame = 0; frame < frames; ++frame) {
    if (!sampled[frame].empty()) job.trials.push_back({frame, sampled[frame][0], devices});
  }
  std::vector<u64> scores(job.power_shares.size());
  backend.prepare(problem)->score_trials(sampled.batch(0, frames, 7), job, scores);
  CheckedNumbers found;
  found.add("scores", scores);
  return found;
}

/// From uniform rows: in the back end's own memory if it keeps them, or else here.
CheckedNumbers check_adagrad(const Backend& backend, const Scenario& scenario, u32 frames) {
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
  const FrameList sampled = frames_of(scenario, 2 * frames);
  const GradientJob job{{scenario.sinr_threshold, 10}, 4, state.rows};
  TrainingProblem problem = make_training_problem(scenario, dense, kStream);
  const std::unique_ptr<TrainingEngine> engine = backend.prepare(problem);
  const bool kept = engine->keep_adagrad(state);
  for (u32 step = 0; step < 2; ++step) {
    const FrameBatch batch = sampled.batch(frames * step, frames, step);
    if (kept) {
      engine->step_adagrad(batch, job);
      continue;
    }
    std::vector<i64> sums(squares.size());
    engine->add_gradient(batch, job, sums);
    std::vector<double> gradient(scenario.slots + 1);
    std::vector<double> scratch(scenario.slots);
    std::vector<bool> seen(devices);
    for (const u32 device : std::span(batch.devices, batch.devices_of(batch.frames))) seen[device] = true;
    for (u32 device = 0; device < devices; ++device) {
      for (std::size_t column = 0; column < gradient.size(); ++column)
        gradient[column] = static_cast<double>(sums[device * gradient.size() + column]) *
                           (1 / (kGradientScale * batch.frames));
      if (seen[device]) step_slot_row(state, device, gradient.data(), scratch.data());
      step_power(state, device, gradient.back());
    }
    problem = make_training_problem(scenario, dense, kStream);
  }
  engine->fetch_adagrad();
  CheckedNumbers found;
  found.add("slot_probabilities", dense.probabilities);
  found.add("powers", dense.powers);
  return found;
}

}  // namespace gfra::core
