// The evaluator: against plain C++, against its random numbers, and as the network grows.

#include <numeric>

#include "benchmarks/support.hpp"
#include "host/runtime/self_check.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/loops.hpp"
#include "kernels/cpu/parallel.hpp"
#include "kernels/cuda/cuda_backend.hpp"

namespace gfra::core {
namespace {

/// Arguments: devices, slots, antennas, packets a frame, and 1 for fading.
SelfCheckCase case_of(const benchmark::State& state) {
  const auto size = [&](std::size_t index) { return static_cast<u32>(state.range(index)); };
  return make_self_check_case(size(0), size(1), size(2), size(3),
                              size(4) == 0 ? ChannelModel::fixed : ChannelModel::fading);
}

/// On all threads, as the simulations are.
double seconds_per_philox_block() {
  constexpr u32 kBlocks = 1024;
  constexpr std::size_t kCalls = 20'000;
  return seconds_of([] {
           parallel_slices(kCalls, 100, [](std::size_t first, std::size_t end) {
             alignas(64) std::array<u32, std::size_t{4} * kBlocks> words{};
             for (; first < end; ++first)
               cpu::supported_loops().front()->random_words(Stream(), kBlocks, words.data());
           });
         }) /
         (kBlocks * kCalls);
}

/// The Philox blocks that a frame cannot do without.
double blocks_per_frame(const Scenario& scenario) {
  const double load = scenario.traffic->mean_active;
  return (scenario.devices() <= kSmallNetwork ? scenario.devices() / 8.0 : load / 4) +
         (scenario.fixed_channel() ? 0 : load * scenario.antennas / 4);
}

void race(benchmark::State& state) {
  const SelfCheckCase test_case = case_of(state);
  std::vector<std::shared_ptr<Backend>> backends = cpu::backends();
  if (backends.size() > 1) backends.pop_back();
  for (const auto& card : cuda::survey().cards) backends.push_back(card);
  std::vector<std::function<double()>> measures{
      [&] { return seconds_per_philox_block() * blocks_per_frame(test_case.scenario); },
      [&] { return plain_seconds_per_frame(test_case.scenario, test_case.allocation); }};
  for (const auto& backend : backends) measures.push_back(frame_time(test_case, backend));
  const std::vector<double> best = best_of(state, measures);
  for (std::size_t i = 0; i < backends.size(); ++i)
    state.counters[backends[i]->hardware()] = best[1] / best[2 + i];
  state.counters["over_random"] = best[2] / best[0];
}
BENCHMARK(race)
    ->Iterations(kTurns)
    ->Args({8, 3, 2, 4, 0})
    ->Args({8, 3, 2, 4, 1})
    ->Args({9, 3, 3, 5, 0})
    ->Args({9, 3, 3, 5, 1})
    ->Args({64, 8, 2, 12, 0})
    ->Args({65, 8, 2, 12, 0})
    ->Args({1000, 64, 4, 96, 0})
    ->Args({1000, 64, 4, 96, 1})
    ->Args({20'000, 64, 2, 64, 1});

/// A frame's time over that of 10,000 fading devices on 64 slots and 2 antennas, at the same load.
void growth(benchmark::State& state) {
  const std::vector<double> best =
      best_of(state, {frame_time(case_of(state)),
                      frame_time(make_self_check_case(10'000, 64, 2, 64, ChannelModel::fading))});
  state.counters["over_base"] = best[0] / best[1];
}
BENCHMARK(growth)
    ->Iterations(kTurns)
    ->ArgsProduct({{1000, 100'000, 1'000'000}, {64}, {2}, {64}, {1}})
    ->ArgsProduct({{10'000}, {8, 512, 4096}, {2}, {64}, {1}})
    ->ArgsProduct({{10'000}, {64}, {1, 8, 64}, {64}, {1}});

/// A frame's time over that of independent fading devices at the same load.
void realism(benchmark::State& state) {
  constexpr u32 kGroup = 4;
  const SelfCheckCase base = case_of(state);
  const Scenario& scenario = base.scenario;
  const Traffic& traffic = *scenario.traffic;
  const auto with = [&](Traffic other) {
    SelfCheckCase test_case = base;
    test_case.scenario.traffic = std::make_shared<Traffic>(std::move(other));
    return frame_time(test_case);
  };
  // Half of the packets come from events.
  std::vector<double> halved = traffic.independent;
  for (double& probability : halved) probability /= 2;
  std::vector<Event> events;
  for (u32 first = 0; first + kGroup <= scenario.devices(); first += kGroup) {
    Event& event =
        events.emplace_back(Event{traffic.mean_active / 2 / scenario.devices(), 1, std::vector<u32>(kGroup)});
    std::iota(event.devices.begin(), event.devices.end(), first);
  }
  const FrameList log = cpu::sample_frames(activity_plan(traffic, Seed().stream(Role::traffic)), {0, 10'000});
  const std::vector<double> best = best_of(
      state, {frame_time(base), with(Traffic::sampled(halved, events)),
              with(Traffic::replayed(log, scenario.devices(), true)),
              frame_time(make_self_check_case(scenario.devices(), scenario.slots, scenario.antennas,
                                              static_cast<double>(state.range(3)), ChannelModel::rician))});
  state.counters["events"] = best[1] / best[0];
  state.counters["log"] = best[2] / best[0];
  state.counters["rician"] = best[3] / best[0];
}
BENCHMARK(realism)->Iterations(kTurns)->Args({8, 3, 2, 4, 1})->Args({1000, 64, 4, 96, 1});

/// A frame to a lane over a slot to a lane, and the automatic choice over the better of the two.
void mapping(benchmark::State& state) {
  const auto under = [&](cpu::Mapping choice) {
    return frame_time(case_of(state), cpu::backends(choice).front());
  };
  const std::vector<double> best = best_of(
      state,
      {under(cpu::Mapping::cheaper), under(cpu::Mapping::frame_to_lane), under(cpu::Mapping::slot_to_lane)});
  state.counters["frame_over_slot"] = best[1] / best[2];
  state.counters["chosen_over_best"] = best[0] / std::min(best[1], best[2]);
}
BENCHMARK(mapping)->Iterations(kTurns)->ArgsProduct({{8, 16, 40}, {4}, {2}, {5}, {0, 1}});

/// A million devices on 256 slots: the peak in GiB, and its growth with a thousand times the frames.
void memory(benchmark::State& state) {
  const auto peak = [](const std::string& frames) {
    return peak_kibibytes(
        "evaluate large --set activity.devices=1e6 --set slots=256 --method aloha --backend cpu --frames " +
        frames);
  };
  for ([[maybe_unused]] const auto turn : state) {
    const double kibibytes = peak("1e6");
    state.counters["GiB"] = kibibytes / (1 << 20);
    state.counters["1e6_over_1e3"] = kibibytes / peak("1e3");
  }
}
BENCHMARK(memory)->Iterations(1);

}  // namespace
}  // namespace gfra::core
