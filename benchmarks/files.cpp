// Reading logs, and what a sweep pays for checkpoints and for MPI.

#include "benchmarks/support.hpp"
#include "host/sweep/scheduler.hpp"

namespace gfra::core {
namespace {

/// Writes a shuffled log of 10,000 devices into `folder`, and returns the arguments that read it.
std::string write_log(const fs::path& folder, u64 rows) {
  const fs::path path = folder / std::to_string(rows);
  std::ofstream log(path.string() + ".csv");
  log << "time,device\n";
  for (u64 row = 0; row < rows; ++row)
    log << 1'700'000'000 + scramble(row) % rows << ",d" << scramble(~row) % 10'000 << "\n";
  std::ofstream(path.string() + ".toml") << fmt::format(
      "slots = 8\nantennas = 2\nsinr_threshold = 1\nnoise_power = 1\nmax_power = 6\nchannel.model = "
      "'fading'\n"
      "activity = {{log = '{}.csv', frame_seconds = 60}}\n",
      rows);
  return "describe " + shell_word(path.string() + ".toml");
}

/// Ten million rows over one million.
void log_rows(benchmark::State& state) {
  const fs::path folder = scratch("logs");
  make_folder(folder);
  const std::array arguments{write_log(folder, 10'000'000), write_log(folder, 1'000'000)};
  std::array<double, 2> peaks{};
  // The short log is read ten times over, so that both turns last alike and meet the same noise.
  const auto reading = [&](std::size_t i, int times) {
    return [&, i, times] {
      return seconds_of([&] {
               for (int time = 0; time < times; ++time) peaks.at(i) = peak_kibibytes(arguments.at(i));
             }) /
             times;
    };
  };
  const std::vector<double> best = best_of(state, {reading(0, 1), reading(1, 10)});
  state.counters["time"] = best[0] / best[1];
  state.counters["memory"] = peaks[0] / peaks[1];
  fs::remove_all(folder);
}
BENCHMARK(log_rows)->Iterations(kTurns);

/// Saving a checkpoint of so many bytes, as a share of the two seconds between saves.
void checkpoint(benchmark::State& state) {
  const Folder folder(scratch("sweep"), {Json::object(), {"adagrad"}, 1});
  make_folder(folder.point_folder(0));
  const std::string bytes(static_cast<std::size_t>(state.range(0)), '\0');
  double seconds = 0;
  for ([[maybe_unused]] const auto turn : state)
    seconds += seconds_of([&] { folder.save_checkpoint({0, 0, 0}, "training", bytes); });
  state.counters["share"] = seconds / static_cast<double>(state.iterations()) / kSecondsBetweenSaves;
  fs::remove_all(folder.root());
}
BENCHMARK(checkpoint)->Iterations(10)->Arg(800)->Arg(20'000'000);

#ifdef GFRA_HAND_OUT
/// Against the quarter of a second that a range of frames lasts: the share that a lone worker then waits for
/// its next, and how many workers rank 0 could keep supplied.
void hand_out(benchmark::State& state) {
  const auto seconds_per_job = [](const char* arguments) {
    return [=] {
      return last_number_of("mpirun --allow-run-as-root --oversubscribe -n 2 " + shell_word(GFRA_HAND_OUT) +
                            " " + arguments);
    };
  };
  const std::vector<double> best = best_of(state, {seconds_per_job("rested"), seconds_per_job("flood")});
  state.counters["share"] = best[0] / kSecondsPerRange;
  state.counters["workers"] = kSecondsPerRange / best[1];
}
BENCHMARK(hand_out)->Iterations(kTurns);
#endif

}  // namespace
}  // namespace gfra::core
