#include "host/sweep/scheduler.hpp"

#include <algorithm>

#include "host/estimators/runs/steady_states.hpp"

namespace gfra::core {

Scheduler::Scheduler(const Folder& folder, Budget budget, std::span<const u64> units, Monitor& monitor,
                     Sampling sampling)
    : folder_(folder),
      budget_(budget.or_default(sampling)),
      sampling_(sampling),
      monitor_(monitor),
      waiting_(units.begin(), units.end()),
      total_(units.size()) {
  // Mixed by draw, so that the units done are a fair sample of those left, and the time left means something.
  std::ranges::stable_sort(waiting_, {}, [&](u64 number) {
    const Unit unit = folder.grid().unit(number);
    return std::pair(unit.draw, unit.point);
  });
}

Job Scheduler::exchange(const Report& report, unsigned worker) {
  receive(report);
  std::unique_lock lock(mutex_);
  std::optional<Job> job;
  changed_.wait(lock, [&] { return (job = choose(report.job)) || worker != 0; });
  return job.value_or(Job());
}

std::optional<Job> Scheduler::next(const Job& last) {
  const std::scoped_lock lock(mutex_);
  return choose(last);
}

void Scheduler::receive(const Report& report) {
  const std::scoped_lock lock(mutex_);
  if (report.outcome != Report::Outcome::ready) --jobs_out_;
  const bool was_stopped = outcome_.stopped;
  outcome_.stopped = was_stopped || report.wants_to_stop || monitor_.stop_requested();
  try {
    record(report);
    // At once, and not only when the last range is back: the kill that follows a warning may come soon.
    if (outcome_.stopped && !was_stopped) {
      for (const auto& [unit, evaluation] : open_) save(unit, evaluation.progress);
    }
  } catch (const std::exception& error) {
    outcome_.write_error = error.what();
  }
  stopping_ = outcome_.stopped || !outcome_.write_error.empty();
  show_progress();
  changed_.notify_all();
}

void Scheduler::record(const Report& report) {
  switch (report.outcome) {
    case Report::Outcome::ready:
    case Report::Outcome::stopped:
      return;
    case Report::Outcome::finished:
      outcome_.results[report.job.unit] = result_in(report);
      ++done_;
      return;
    case Report::Outcome::needs_frames:
      return open(report);
    case Report::Outcome::tallied:
      return absorb(report);
    case Report::Outcome::failed:
      if (outcome_.failures.emplace(report.job.unit, report.message.text()).second) ++done_;
      open_.erase(report.job.unit);
      return;
    case Report::Outcome::cannot_write:
      outcome_.write_error = report.message.text();
  }
}

void Scheduler::open(const Report& report) {
  Progress progress{{}, report.first_look, report.known.kind_of_frames()};
  const std::optional<std::string> saved =
      folder_.checkpoint(folder_.grid().unit(report.job.unit), Progress::kStage);
  if (const std::optional<Progress> stored = Progress::of_bytes(saved.value_or(""));
      stored && stored->kind_of_frames == progress.kind_of_frames) {
    const Progress& earlier = *stored;
    const bool fits_budget =
        budget_.adaptive() ? earlier.look >= report.first_look : earlier.look == report.first_look;
    if (fits_budget && earlier.tally.total().frames < earlier.look) progress = earlier;
  }
  open_.emplace(report.job.unit, OpenEvaluation{report.known,
                                                progress,
                                                progress.tally.total().frames,
                                                {},
                                                {report.known.mean_active, kSecondsPerRange},
                                                {},
                                                report.seconds,
                                                report.shares,
                                                report.busy_groups,
                                                report.from_full});
}

void Scheduler::absorb(const Report& report) {
  const auto found = open_.find(report.job.unit);
  if (found == open_.end()) return;  // Another of its ranges failed.
  OpenEvaluation& evaluation = found->second;
  Progress& progress = evaluation.progress;
  evaluation.seconds += report.seconds;
  evaluation.shares += report.shares;
  evaluation.busy_groups = report.busy_groups;
  evaluation.sizer.learn(report.job.range.count, report.seconds);
  evaluation.early.emplace(report.job.range.first, report.tally);
  while (auto following = evaluation.early.extract(progress.tally.total().frames))
    progress.tally += following.mapped();

  const u64 frames = progress.tally.total().frames;
  if (frames == progress.look) {
    progress.look = budget_.next_look(evaluation.known, progress.tally);
    budget_.warn_if_slow(evaluation.known, progress.tally, evaluation.seconds, sampling_,
                         folder_.grid().label(folder_.grid().unit(report.job.unit)), monitor_);
  }
  if (frames < progress.look) {
    if (outcome_.stopped) save(report.job.unit, progress);
    return;
  }
  UnitResult result{"",
                    figures_of(evaluation.known, progress.tally),
                    frames,
                    evaluation.known.has_shared_error(frames),
                    "",
                    report.host.text(),
                    evaluation.seconds};
  if (evaluation.known.runs.used())
    judge_steady_states(result.figures, evaluation.from_full, evaluation.known.runs, frames,
                        folder_.grid().label(folder_.grid().unit(report.job.unit)), monitor_);
  result.set_shares(evaluation.shares);
  open_.erase(found);
  folder_.save_result(folder_.grid().unit(report.job.unit), result);
  outcome_.results[report.job.unit] = result;
  ++done_;
}

void Scheduler::save(u64 unit, const Progress& progress) const {
  folder_.save_checkpoint(folder_.grid().unit(unit), Progress::kStage, progress.bytes());
}

/// A worker keeps to the evaluation that it has loaded, then starts a new unit, and only then helps another.
std::optional<Job> Scheduler::choose(const Job& last) {
  if (stopping_) return Job();
  const auto has_frames = [](const auto& entry) {
    return entry.second.handed_out < entry.second.progress.look;
  };
  auto chosen = last.kind == Job::Kind::none ? open_.end() : open_.find(last.unit);
  if (chosen == open_.end() || !has_frames(*chosen)) {
    if (last.keep_to_unit) return Job();
    if (!waiting_.empty()) {
      Job job{Job::Kind::prepare, waiting_.front(), {}};
      waiting_.pop_front();
      ++jobs_out_;
      return job;
    }
    chosen = std::ranges::find_if(open_, has_frames);
  }
  if (chosen == open_.end()) return jobs_out_ == 0 ? std::optional(Job()) : std::nullopt;
  OpenEvaluation& evaluation = chosen->second;
  const FrameRange range{evaluation.handed_out, std::min(evaluation.sizer.frames(evaluation.busy_groups),
                                                         evaluation.progress.look - evaluation.handed_out)};
  evaluation.handed_out = range.end();
  ++jobs_out_;
  Job job{Job::Kind::frames, chosen->first, range};
  if (evaluation.since_save.seconds() > kSecondsBetweenSaves) {
    job.to_save = evaluation.progress;
    evaluation.since_save.restart();
  }
  return job;
}

void Scheduler::show_progress() {
  if (since_shown_.seconds() < 0.05) return;  // The sum is over as many evaluations as there are ranks.
  since_shown_.restart();
  auto done = static_cast<double>(done_);
  for (const auto& [unit, evaluation] : open_)
    done += static_cast<double>(evaluation.handed_out) / static_cast<double>(evaluation.progress.look);
  monitor_.progress("sweep", done / static_cast<double>(std::max<std::size_t>(total_, 1)));
}

}  // namespace gfra::core
