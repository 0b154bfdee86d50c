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
  const Tally tally = backend.load(plan)->tally(range, per_device);
  return std::pair(tally, per_device);
}

auto learnt(const Backend& backend, const Specimen& specimen, const Plan& plan) {
  constexpr u32 kCandidates = 2;
  const u32 devices = plan.devices();
  const u32 slots = specimen.scenario.slots;
  const FrameList frames =
      cpu::sample_frames(plan, {0, static_cast<u64>(200 / plan.traffic.mean_active) + 2});
  const FrameBatch batch = frames.batch(1, frames.frames() - 1, 7);
  const Lesson lesson = make_lesson(specimen.scenario, specimen.allocation, kStream);
  std::vector<double> rows;
  std::vector<u32> mover_of(devices, kNone);
  std::vector<u32> candidates;
  std::vector<float> levels;
  for (u32 device = 0; device < devices; ++device) {
    for (const double entry : specimen.allocation.row(device)) rows.push_back(entry);
    if (device % 3 != 0) continue;
    mover_of[device] = device / 3;
    candidates.insert(candidates.end(), {kNone, device % slots});
    for (u32 level = 1; level <= kLevels; ++level) levels.push_back(static_cast<float>(level) / kLevels);
  }
  const MoveJob moves{(devices + 2) / 3, kCandidates, mover_of.data(), candidates.data(), levels.data()};
  std::pair result{std::vector<i64>(std::size_t{devices} * (slots + 1)), std::vector<int>(moves.scores())};
  const std::unique_ptr<Learner> learner = backend.load(lesson);
  learner->add_gradient(batch, {{specimen.scenario.sinr_threshold, 10}, 4, rows.data()}, result.first);
  learner->score_moves(batch, moves, result.second);
  return result;
}

void add_event(Specimen& specimen) {
  Event event{0.2, 0.7, std::vector<u32>(specimen.scenario.devices() / 4)};
  std::iota(event.devices.begin(), event.devices.end(), 0);
  specimen.scenario.traffic =
      std::make_shared<Traffic>(Traffic::sampled(specimen.scenario.traffic->independent, {event}));
  specimen.name += ", with events";
}

void record_as_log(Specimen& specimen) {
  const FrameList frames = cpu::sample_frames(activity_plan(*specimen.scenario.traffic, kStream), {0, 101});
  specimen.scenario.traffic =
      std::make_shared<Traffic>(Traffic::replayed(frames, specimen.scenario.devices(), true));
  specimen.name += ", replayed";
}

}  // namespace

Specimen make_specimen(u32 devices, u32 slots, u32 antennas, double load, ChannelModel model) {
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
  std::vector<Specimen> specimens{make_specimen(8, 3, 2, 4, ChannelModel::fixed),
                                  make_specimen(9, 3, 3, 4, ChannelModel::fading),
                                  make_specimen(40, 4, 16, 10, ChannelModel::rician),
                                  make_specimen(300, 16, 4, 30, ChannelModel::fixed),
                                  make_specimen(300, 200, 1, 20, ChannelModel::fading),
                                  make_specimen(200, 2, 8, 40, ChannelModel::rician),
                                  make_specimen(7, 2, 2, 4, ChannelModel::fading),
                                  make_specimen(100, 3, 2, 25, ChannelModel::fading)};
  add_event(specimens.emplace_back(specimens[1]));
  add_event(specimens.emplace_back(specimens[3]));
  record_as_log(specimens.emplace_back(specimens[0]));
  record_as_log(specimens.emplace_back(specimens[4]));
  const std::shared_ptr<Backend> reference = cpu::backends().back();
  for (const Specimen& specimen : specimens) {
    const Plan plan = make_plan(specimen.scenario, *specimen.scenario.traffic, specimen.allocation, kStream);
    if (simulated(backend, plan) != simulated(*reference, plan)) return "a simulation of " + specimen.name;
    if (learnt(backend, specimen, plan) != learnt(*reference, specimen, plan))
      return "learning on " + specimen.name;
  }
  return {};
}

}  // namespace gfra::core
