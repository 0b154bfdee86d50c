// Retransmissions: against plain C++, against a single try, and with a million devices. The times are those
// of whole evaluations of the usual million frames, with their warm-up trials and warm-ups.

#include <ctime>

#include "benchmarks/support.hpp"
#include "host/evaluate/evaluate.hpp"
#include "host/methods/method.hpp"

namespace gfra::core {
namespace {

constexpr u32 kFrames = 1'000'000;
constexpr Retransmission kFourAttempts{4, 0.5};

SelfCheckCase built_in_network(const char* name, const char* method) {
  const Scenario scenario = read_scenario(open_scenario(name));
  const Runtime runtime{Backends::of_this_process(BackendChoice::cpu), no_monitor()};
  return {name, scenario, run_method(find_method(method, ""), {scenario, {}, {}, runtime}).allocation};
}

/// A measure of the seconds that a frame takes, or with `per_send` of the processor time that a send does.
std::function<double()> evaluation_time(SelfCheckCase network, const std::optional<Retransmission>& rules,
                                        bool per_send) {
  network.scenario.retransmission = rules;
  return [=] {
    const double arrivals = network.scenario.traffic->mean_active;
    const Stopwatch watch;
    const std::clock_t start = std::clock();
    const Figures figures = evaluate(network.scenario, network.allocation, {{}, {kFrames, {}}},
                                     {Backends::of_this_process(BackendChoice::cpu), no_monitor()})
                                .figures;
    if (!per_send) return watch.seconds() / kFrames;
    const double sends = kFrames * arrivals * figures.sends_per_packet.value_or(exactly(1)).mean;
    return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / sends;
  };
}

void race_queue(benchmark::State& state) {
  constexpr double kRunsAndWarmUps = 32 * 1.1;
  const SelfCheckCase network = built_in_network("real-radio", "aloha");
  const auto plain = [&] {
    return baseline_seconds_per_frame(GFRA_PLAIN_QUEUE, plain_access_numbers(network), 4000,
                                      "4 0.5 replace 0") /
           kRunsAndWarmUps;
  };
  const std::vector<double> best = best_of(state, {plain, evaluation_time(network, kFourAttempts, false)});
  state.counters["times_plain"] = best[0] / best[1];
}
BENCHMARK(race_queue)->Iterations(kTurns);

/// The time of a send over that of a packet with no retries, at the same rate of arrivals.
void send_cost(benchmark::State& state, const char* name, const char* method) {
  const SelfCheckCase network = built_in_network(name, method);
  const std::vector<double> best =
      best_of(state, {evaluation_time(network, {}, true), evaluation_time(network, kFourAttempts, true),
                      evaluation_time(network, Retransmission{2}, true)});
  state.counters["four_attempts"] = best[1] / best[0];
  state.counters["two_at_once"] = best[2] / best[0];
}
BENCHMARK_CAPTURE(send_cost, real_radio_aloha, "real-radio", "aloha")->Iterations(kTurns);
BENCHMARK_CAPTURE(send_cost, real_radio_search, "real-radio", "search")->Iterations(kTurns);
BENCHMARK_CAPTURE(send_cost, large_aloha, "large", "aloha")->Iterations(kTurns);
BENCHMARK_CAPTURE(send_cost, large_search, "large", "search")->Iterations(kTurns);

void million_retrying(benchmark::State& state) {
  for ([[maybe_unused]] const auto turn : state) {
    state.counters["GiB"] =
        peak_kibibytes(
            "evaluate large --method aloha --frames 1e5 --set activity.devices=1e6 --set activity.load=40 "
            "--set channel.model=fading --set retransmission.attempts=4") /
        (1 << 20);
  }
}
BENCHMARK(million_retrying)->Iterations(1);

}  // namespace
}  // namespace gfra::core
