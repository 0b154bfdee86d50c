// Power errors, MMSE and repetition, against plain C++; and what codes, offsets and steering add.

#include "benchmarks/support.hpp"
#include "host/tables/proposal/proposal.hpp"
#include "kernels/cuda/cuda_backend.hpp"

namespace gfra::core {
namespace {

double plain_access_seconds_per_frame(const SelfCheckCase& test_case) {
  return baseline_seconds_per_frame(GFRA_PLAIN_ACCESS, plain_access_numbers(test_case),
                                    static_cast<u32>(4e6 / test_case.scenario.traffic->mean_active));
}

/// 1,000 devices on 64 slots and 4 antennas.
SelfCheckCase cell(double load, ChannelModel model, Receiver receiver, double power_error_db = 0) {
  SelfCheckCase test_case = make_self_check_case(1000, 64, 4, load, model, 0);
  test_case.scenario.receiver = receiver;
  test_case.scenario.power_error_db = power_error_db;
  return test_case;
}

SelfCheckCase irsa(const char* name, u32 slots, u32 devices) {
  Document document = open_scenario(name);
  override_keys(document, {{"slots", slots}, {"activity.devices", devices}}, {});
  const Scenario scenario = read_scenario(document);
  return {name, scenario,
          Allocation::with_law(slots, scenario.repetition.copies, std::vector(devices, scenario.max_power))};
}

void race_access(benchmark::State& state, const std::function<SelfCheckCase()>& make) {
  const SelfCheckCase test_case = make();
  std::vector<std::shared_ptr<Backend>> backends{cpu::backends().front()};
  for (const auto& card : cuda::survey().cards) backends.push_back(card);
  std::vector<std::function<double()>> measures{[&] { return plain_access_seconds_per_frame(test_case); }};
  for (const auto& backend : backends) measures.push_back(frame_time(test_case, backend));
  const std::vector<double> best = best_of(state, measures);
  for (std::size_t i = 0; i < backends.size(); ++i)
    state.counters[backends[i]->hardware()] = best[0] / best[1 + i];
}
BENCHMARK_CAPTURE(race_access, power_error, [] {
  return cell(96, ChannelModel::fixed, {}, 1);
})->Iterations(kTurns);
BENCHMARK_CAPTURE(race_access, mmse_fixed, [] {
  return cell(256, ChannelModel::fixed, {Combiner::mmse});
})->Iterations(kTurns);
BENCHMARK_CAPTURE(race_access, mmse_fading, [] {
  return cell(256, ChannelModel::fading, {Combiner::mmse, Cancellation::iterative, 0.01});
})->Iterations(kTurns);
BENCHMARK_CAPTURE(race_access, irsa_collision, [] { return irsa("irsa", 200, 160); })->Iterations(kTurns);
BENCHMARK_CAPTURE(race_access, irsa_capture, [] {
  return irsa("irsa-capture", 200, 300);
})->Iterations(kTurns);

/// The time of a copy in a frame of 8,192 slots, over that in a frame of 200 at the same load.
void long_frames(benchmark::State& state) {
  const std::vector<double> best =
      best_of(state, {frame_time(irsa("irsa", 8192, 5734)), frame_time(irsa("irsa", 200, 140))});
  state.counters["over_200_slots"] = best[0] / 5734 / (best[1] / 140);
}
BENCHMARK(long_frames)->Iterations(kTurns);

/// The time with a code and with offsets, over that with 1 dB of power error.
void link(benchmark::State& state, const std::function<SelfCheckCase()>& make) {
  std::array cases{make(), make(), make()};
  cases[0].scenario.power_error_db = 1;
  cases[1].scenario.code = std::make_shared<Code>(72, 32);
  cases[2].allocation.offsets = PowerOffsets::discrete({{0, 0.5}, {-6, 0.5}});
  const std::vector<double> best =
      best_of(state, {frame_time(cases[0]), frame_time(cases[1]), frame_time(cases[2])});
  state.counters["code"] = best[1] / best[0];
  state.counters["offsets"] = best[2] / best[0];
}
BENCHMARK_CAPTURE(link, small, [] {
  return make_self_check_case(8, 3, 2, 4, ChannelModel::fixed, 0);
})->Iterations(kTurns);
BENCHMARK_CAPTURE(link, fixed, [] { return cell(96, ChannelModel::fixed, {}); })->Iterations(kTurns);
BENCHMARK_CAPTURE(link, fading, [] { return cell(96, ChannelModel::fading, {}); })->Iterations(kTurns);
BENCHMARK_CAPTURE(link, mmse, [] {
  return cell(256, ChannelModel::fixed, {Combiner::mmse});
})->Iterations(kTurns);
BENCHMARK_CAPTURE(link, irsa_capture, [] { return irsa("irsa-capture", 200, 300); })->Iterations(kTurns);

/// The time of a steered frame before tuning, over that of a plain one. With one copy, it is a single slot.
void component(benchmark::State& state, const std::function<SelfCheckCase()>& make) {
  const SelfCheckCase test_case = make();
  const Scenario& scenario = test_case.scenario;
  const Allocation& allocation = test_case.allocation;
  Plan plan = make_steered_plan(scenario, allocation, Seed().stream(Role::scoring));
  const std::vector<double> best = best_of(state, {frame_time(plan), frame_time(test_case)});
  state.counters["over_plain"] = best[0] / best[1];
}
BENCHMARK_CAPTURE(component, fading, [] { return cell(96, ChannelModel::fading, {}); })->Iterations(kTurns);
BENCHMARK_CAPTURE(component, irsa_collision, [] { return irsa("irsa", 200, 80); })->Iterations(kTurns);

}  // namespace
}  // namespace gfra::core
