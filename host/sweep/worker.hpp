// Does a sweep's jobs, one at a time.
#pragma once

#include <mutex>

#include "host/base/strings.hpp"
#include "host/estimators/outage.hpp"
#include "host/sweep/messages.hpp"

namespace gfra::core {

struct WorkerContext {
  const Sweep& sweep;
  const Folder& folder;
  LogCache& logs;
  Runtime runtime;
};

/// Failures are reported, not thrown.
class Worker {
 public:
  explicit Worker(const WorkerContext& context)
      : context_(context), quiet_(context.runtime.monitor), runtime_{context.runtime.backends, quiet_} {}

  /// Nothing if the job's frames have been sent ahead to a card. The worker then has only to `collect` them.
  std::optional<Report> perform(const Job& job);
  [[nodiscard]] bool can_collect_at_once() { return evaluator_->simulation()->is_back(); }
  Report collect();

 private:
  /// Keeps count of where a job's work goes.
  class JobMonitor : public PartMonitor {
   public:
    using PartMonitor::PartMonitor;

    void worked(unsigned processor, double packets) override {
      PartMonitor::worked(processor, packets);
      const std::scoped_lock lock(mutex_);
      shares_.add(processor, packets);
    }
    /// A sweep has keys in its file where other commands have flags.
    void warn_once(const std::string& topic, const std::string& subject,
                   const std::string& message) override {
      PartMonitor::warn_once(topic, subject,
                             replaced(replaced(replaced(message, "use --frames ", "use frames = "),
                                               "use --frames", "use the key frames"),
                                      "try --sampling importance", "try sampling = \"importance\""));
    }
    /// Between jobs.
    WorkShares take_shares() { return std::exchange(shares_, {}); }

   private:
    std::mutex mutex_;
    WorkShares shares_;
  };

  Report report_on(const Job& job, const std::function<Report::Outcome(Report&)>& work);
  Scenario scenario_of(Unit unit);
  Allocation allocation_of(Unit unit, const Scenario& scenario, Job::Kind job);
  Allocation allocation_to_solve_with(Unit unit, const Allocate& allocate, MethodContext context);
  void load(const Job& job, Scenario scenario);
  Report::Outcome prepare(Report& report);
  Report::Outcome review(Report& report, UnitProgress progress);
  Report::Outcome finish(Report& report, UnitResult result);
  Report::Outcome tally(Report& report);

  const WorkerContext& context_;
  JobMonitor quiet_;
  Runtime runtime_;
  Stopwatch watch_;
  std::optional<std::pair<u64, Scenario>> point_;
  std::optional<OutageRisk> outages_;  ///< Of that point, once they are needed.
  // The unit that is loaded. It has a solver, or else an allocation and an evaluator of its own.
  std::optional<u64> unit_;
  Scenario scenario_;
  Allocation allocation_;
  std::unique_ptr<Evaluator> own_evaluator_;
  std::unique_ptr<Solver> solver_;
  Evaluator* evaluator_ = nullptr;  ///< The one whose frames were last asked for.
  Job sent_ahead_;
};

}  // namespace gfra::core
