#include "host/evaluate/self_check.hpp"

#include <fmt/format.h>

#include <numeric>

#include "host/base/host_random.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/model/smoothed/adagrad_update.hpp"

namespace gfra::core {
namespace {

constexpr Stream kStream = Seed{}.stream(Role::scoring);

auto simulated(const Backend& backend, const Plan& plan) {
  constexpr double kPackets = 3000;
  // The range starts off every alignment, and crosses 2^32.
  const FrameRange range{(u64{1} << 32) - 37, static_cast<u64>(kPackets / plan.traffic.mean_active)};
  std::vector<DeviceCounts> per_device(plan.devices());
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
  const TrainingProblem problem = make_training_problem(test_case.scenario, test_case.allocation, kStream);
  std::vector<double> rows;
  std::vector<u32> mover_of(devices, kNone);
  std::vector<u32> candidates;
  std::vector<float> levels;
  for (u32 device = 0; device < devices; ++device) {
    for (const double entry : test_case.allocation.row(device)) rows.push_back(entry);
    if (device % 3 != 0) continue;
    mover_of[device] = device / 3;
    candidates.insert(candidates.end(), {kNone, device % slots});
    for (u32 level = 1; level <= kLevels; ++level) levels.push_back(static_cast<float>(level) / kLevels);
  }
  const MoveJob moves{(devices + 2) / 3, kCandidates, mover_of.data(), candidates.data(), levels.data()};
  std::pair result{std::vector<i64>(std::size_t{devices} * (slots + 1)), std::vector<int>(moves.scores())};
  const std::unique_ptr<TrainingEngine> engine = backend.prepare(problem);
  engine->add_gradient(batch, {{test_case.scenario.sinr_threshold, 10}, 4, rows.data()}, result.first);
  engine->score_moves(batch, moves, result.second);
  return result;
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

void add_event(SelfCheckCase& test_case) {
  Event event{0.2, 0.7, std::vector<u32>(test_case.scenario.devices() / 4)};
  std::iota(event.devices.begin(), event.devices.end(), 0);
  test_case.scenario.traffic =
      std::make_shared<Traffic>(Traffic::sampled(test_case.scenario.traffic->independent, {event}));
  test_case.name += ", with events";
}

void record_as_log(SelfCheckCase& test_case) {
  const FrameList frames = cpu::sample_frames(activity_plan(*test_case.scenario.traffic, kStream), {0, 101});
  test_case.scenario.traffic =
      std::make_shared<Traffic>(Traffic::replayed(frames, test_case.scenario.devices(), true));
  test_case.name += ", replayed";
}

}  // namespace

SelfCheckCase make_self_check_case(u32 devices, u32 slots, u32 antennas, double load, ChannelModel model,
                                   u32 choices) {
  std::vector<double> activity(devices);
  Scenario scenario;
  for (u32 device = 0; device < devices; ++device)
    activity[device] = std::min(load / devices * 2 * HostRandom(kStream, device).uniform(), 1.0);
  scenario.training = scenario.traffic = std::make_shared<Traffic>(Traffic::sampled(std::move(activity)));
  scenario.slots = slots;
  scenario.antennas = antennas;
  scenario.sinr_threshold = 2;
  scenario.noise_power = 0.5;
  scenario.max_power = 6;
  scenario.channel.model = model;
  scenario.channel.k_factor = 3;
  realise(scenario);

  Allocation allocation{slots, std::min(choices, slots), {}, {}, {}};
  for (u32 device = 0; device < devices; ++device) {
    HostRandom random(kStream, device, 1);
    const u32 first = random.below(slots - std::max(allocation.width, 1U) + 1);
    for (u32 entry = 0; entry < allocation.width; ++entry) allocation.choices.push_back(first + entry);
    allocation.powers.push_back(std::lerp(scenario.min_powers[device], scenario.max_power, random.uniform()));
  }
  allocation.probabilities.resize(allocation.choices.size(), 1.0 / std::max(allocation.width, 1U));
  return {fmt::format("{} devices, {} slots, {} antennas, rows of {}, {}", devices, slots, antennas,
                      allocation.width, kChannelModels[static_cast<std::size_t>(model)]),
          std::move(scenario), std::move(allocation)};
}

std::string first_disagreement(const Backend& backend) {
  std::vector<SelfCheckCase> test_cases{make_self_check_case(8, 3, 2, 4, ChannelModel::fixed),
                                        make_self_check_case(9, 3, 3, 4, ChannelModel::fading),
                                        make_self_check_case(40, 4, 16, 10, ChannelModel::rician),
                                        make_self_check_case(300, 16, 4, 30, ChannelModel::fixed),
                                        make_self_check_case(300, 200, 1, 20, ChannelModel::fading),
                                        make_self_check_case(200, 2, 8, 40, ChannelModel::rician),
                                        make_self_check_case(7, 2, 2, 4, ChannelModel::fading),
                                        make_self_check_case(100, 3, 2, 25, ChannelModel::fading)};
  // Every kind of row, in a small network and in a large one: uniform, one slot, packed, and searched.
  for (const u32 choices : {0U, 1U, 2U, 3U, 11U}) {
    test_cases.push_back(make_self_check_case(6, choices == 3 ? 40 : 11, 1, 4, ChannelModel::fixed, choices));
    test_cases.push_back(
        make_self_check_case(90, choices == 3 ? 300 : 11, 2, 12, ChannelModel::fixed, choices));
  }
  // More packets in a slot than a warp has lanes.
  test_cases.push_back(make_self_check_case(150, 1, 2, 40, ChannelModel::fixed, 1));
  add_event(test_cases.emplace_back(test_cases[1]));
  add_event(test_cases.emplace_back(test_cases[3]));
  record_as_log(test_cases.emplace_back(test_cases[0]));
  record_as_log(test_cases.emplace_back(test_cases[4]));
  const std::shared_ptr<Backend> reference = cpu::backends().back();
  for (const SelfCheckCase& test_case : test_cases) {
    const Plan plan =
        make_plan(test_case.scenario, *test_case.scenario.traffic, test_case.allocation, kStream);
    if (simulated(backend, plan) != simulated(*reference, plan)) return "a simulation of " + test_case.name;
    if (trained(backend, test_case, plan) != trained(*reference, test_case, plan))
      return "learning on " + test_case.name;
  }
  const Scenario scenario = make_self_check_case(70, 6, 2, 5, ChannelModel::fading).scenario;
  return stepped(backend, scenario) == stepped(*reference, scenario) ? "" : "steps of Algorithm 1";
}

}  // namespace gfra::core
