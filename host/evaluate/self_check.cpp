#include "host/evaluate/self_check.hpp"

#include <fmt/format.h>

#include <numeric>

#include "host/base/host_random.hpp"
#include "kernels/cpu/cpu_backend.hpp"

namespace gfra::core {
namespace {

constexpr Stream kStream = Seed{}.stream(Role::scoring);

auto simulated(const Backend& backend, const Plan& plan) {
  constexpr double kPackets = 6000;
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

SelfCheckCase make_self_check_case(u32 devices, u32 slots, u32 antennas, double load, ChannelModel model) {
  constexpr u32 kChoices = 4;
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

  Allocation allocation{slots, std::min(kChoices, slots), {}, {}, {}};
  for (u32 device = 0; device < devices; ++device) {
    HostRandom random(kStream, device, 1);
    const u32 first = random.below(slots - allocation.width + 1);
    for (u32 entry = 0; entry < allocation.width; ++entry) allocation.choices.push_back(first + entry);
    allocation.powers.push_back(std::lerp(scenario.min_powers[device], scenario.max_power, random.uniform()));
  }
  allocation.probabilities.resize(allocation.choices.size(), 1.0 / allocation.width);
  return {fmt::format("{} devices, {} slots, {} antennas, {}", devices, slots, antennas,
                      kChannelModels[static_cast<std::size_t>(model)]),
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
  return {};
}

}  // namespace gfra::core
