// Under mpirun -n 2: rank 0 runs a sweep's real scheduler, and rank 1 takes its jobs and does nothing.
// Prints the seconds a job. `rested` times one worker that asks an idle rank 0; `flood`, many at once.

#include <cstdio>
#include <numeric>
#include <thread>

#include "host/sweep/cluster.hpp"
#include "host/sweep/join.hpp"

namespace gfra::core {
namespace {

/// Returns the seconds spent waiting for jobs.
double take_jobs(JobSource& jobs, unsigned lane, std::chrono::milliseconds rest) {
  double waited = 0;
  // Each report is as long as that of a range.
  for (Report report{.tally = Tally{}};; report.outcome = Report::Outcome::finished) {
    const Stopwatch watch;
    report.worker = lane;
    report.job = jobs.exchange(report);
    waited += watch.seconds();
    if (report.job.kind == Job::Kind::none) return waited;
    std::this_thread::sleep_for(rest);
  }
}

double seconds_for_all(JobSource& jobs, bool flood) {
  constexpr unsigned kWorkers = 64;
  if (!flood) return take_jobs(jobs, 0, std::chrono::milliseconds(10));
  const Stopwatch watch;
  std::vector<std::jthread> workers;
  workers.reserve(kWorkers);
  for (unsigned lane = 0; lane < kWorkers; ++lane)
    workers.emplace_back(take_jobs, std::ref(jobs), lane, std::chrono::milliseconds(0));
  workers.clear();
  return watch.seconds();
}

void run(Transport& transport, bool flood) {
  std::vector<u64> units(flood ? 100'000 : 200);
  std::iota(units.begin(), units.end(), 0);
  Monitor silent;
  if (transport.ranks().rank == 0) {
    const Folder folder({}, {Json::object(), {"aloha"}, units.size()});
    Scheduler scheduler(folder, units, silent);
    announce(transport, StartOrder::concurrent);
    serve_ranks(transport, scheduler, silent);
  } else {
    await_start_order(transport);
    work_for_root(transport, silent, [&](JobSource& jobs, Monitor& /*monitor*/) {
      std::printf("%g\n", seconds_for_all(jobs, flood) / static_cast<double>(units.size()));
    });
  }
  transport.finish();
}

}  // namespace
}  // namespace gfra::core

int main(int count, char** words) {  // NOLINT(bugprone-exception-escape)
  const auto transport = gfra::core::join_launch().transport;
  if (!transport || count != 2) return 2;
  gfra::core::run(*transport, std::string_view(words[1]) == "flood");
}
