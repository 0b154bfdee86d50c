#include "host/sweep/work_loop.hpp"

#include <list>

#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

/// One thread's jobs. A worker whose frames have gone ahead to a card is set aside until they are back, and a
/// new one takes the next job.
class WorkLoop {
 public:
  WorkLoop(const WorkerContext& context, JobSource& source, unsigned number)
      : context_(context), source_(source), number_(number) {}

  /// Returns false once there is nothing left to do.
  bool take_turn() {
    for (auto worker = set_aside_.begin(); worker != set_aside_.end();) {
      if (const auto here = worker++; (*here)->can_collect_at_once()) collect(here);
    }
    if (const Job job = exchange(std::exchange(last_, {}), set_aside_.empty()); job.kind != Job::Kind::none) {
      if (!worker_) worker_ = std::make_unique<Worker>(context_);
      if (std::optional<Report> report = worker_->perform(job)) {
        last_ = std::move(*report);
      } else {
        set_aside_.push_back(std::move(worker_));
      }
      return true;
    }
    if (set_aside_.empty()) return false;
    collect(set_aside_.begin());
    return true;
  }

 private:
  using Workers = std::list<std::unique_ptr<Worker>>;

  /// The scheduler makes worker 0 wait for the jobs that are out. While this loop holds one of those, it goes
  /// by a number that no other has.
  Job exchange(Report report, bool may_wait) {
    report.wants_to_stop = context_.runtime.monitor.stop_requested();
    report.worker = number_ == 0 && !may_wait ? thread_count() : number_;
    return source_.exchange(std::move(report));
  }

  /// The worker goes on with its evaluation until that ends, or until more of it has gone ahead.
  void collect(Workers::iterator worker) {
    for (std::optional<Report> report = (*worker)->collect(); report;) {
      report->job.keep_to_unit = true;
      const Job more = exchange(std::move(*report), false);
      if (more.kind == Job::Kind::none) return static_cast<void>(set_aside_.erase(worker));
      report = (*worker)->perform(more);
    }
  }

  const WorkerContext& context_;
  JobSource& source_;
  unsigned number_;
  std::unique_ptr<Worker> worker_;
  Report last_;
  Workers set_aside_;  ///< The oldest first.
};

}  // namespace

void work(const WorkerContext& context, JobSource& source, bool small_points) {
  const Backends& backends = context.runtime.backends;
  WorkLoop first(context, source, 0);
  while (!small_points && backends.large_pieces_at_once() == 1) {
    if (!first.take_turn()) return;
  }
  const unsigned loops =
      small_points ? thread_count() : std::min(backends.large_pieces_at_once(), thread_count());
  parallel_for(loops, [&](std::size_t number, unsigned /*thread*/) {
    WorkLoop other(context, source, static_cast<unsigned>(number));
    while ((number == 0 ? first : other).take_turn()) {
    }
  });
}

}  // namespace gfra::core
