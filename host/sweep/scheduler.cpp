#include "host/sweep/scheduler.hpp"

#include <algorithm>

namespace gfra::core {

Scheduler::Scheduler(const Folder& folder, std::span<const u64> units, Monitor& monitor)
    : folder_(folder), monitor_(monitor), waiting_(units.begin(), units.end()), total_(units.size()) {
  // Mixed by draw, so that the units done are a fair sample of those left, and the time left means something.
  std::ranges::stable_sort(waiting_, {}, [&](u64 number) {
    const Unit unit = folder.grid().unit(number);
    return std::pair(unit.draw, unit.point);
  });
}

Job Scheduler::exchange(Report report) {
  const Job last{.kind = report.job.kind, .unit = report.job.unit, .keep_to_unit = report.job.keep_to_unit};
  const bool may_wait = report.worker == 0;
  receive(std::move(report));
  std::unique_lock lock(mutex_);
  std::optional<Job> job;
  changed_.wait(lock, [&] { return (job = choose(last)) || !may_wait; });
  return job.value_or(Job());
}

std::optional<Job> Scheduler::next(const Job& last) {
  const std::scoped_lock lock(mutex_);
  return choose(last);
}

void Scheduler::receive(Report report) {
  const std::scoped_lock lock(mutex_);
  if (report.outcome != Report::Outcome::ready) --jobs_out_;
  const bool was_stopped = outcome_.stopped;
  outcome_.stopped = was_stopped || report.wants_to_stop || monitor_.stop_requested();
  try {
    record(report);
    // At once, and not only when the last range is back: the kill that follows a warning may come soon.
    if (outcome_.stopped && !was_stopped) {
      for (const auto& [unit, open] : open_) save(unit, open.progress);
    }
  } catch (const std::exception& error) {
    outcome_.write_error = error.what();
  }
  stopping_ = outcome_.stopped || !outcome_.write_error.empty();
  show_progress();
  changed_.notify_all();
}

void Scheduler::record(Report& report) {
  switch (report.outcome) {
    case Report::Outcome::ready:
    case Report::Outcome::leaving:
    case Report::Outcome::stopped:
      return;
    case Report::Outcome::finished:
      outcome_.results[report.job.unit] = std::move(report.result).value_or(UnitResult());
      open_.erase(report.job.unit);
      ++done_;
      return;
    case Report::Outcome::goes_on:
    case Report::Outcome::tallied:
      return take_up(report);
    case Report::Outcome::failed:
      if (outcome_.failures.emplace(report.job.unit, report.message).second) ++done_;
      open_.erase(report.job.unit);
      return;
    case Report::Outcome::cannot_write:
      outcome_.write_error = report.message;
  }
}

void Scheduler::take_up(Report& report) {
  const Job& job = report.job;
  if (job.kind == Job::Kind::prepare)
    open_.emplace(job.unit, OpenUnit{{}, {{}, report.sizes, kSecondsPerRange}});
  const auto found = open_.find(job.unit);
  if (found == open_.end()) return;  // Another of its ranges failed.
  OpenUnit& open = found->second;
  open.seconds += report.seconds;
  open.shares += report.shares;
  open.range_unit = report.sizes.unit;
  if (job.progress) {
    open.progress = *job.progress;
    open.in_review = false;
    if (open.progress.frames() == 0) open.dealer = {open.progress, report.sizes, kSecondsPerRange};
    open.dealer.restart(open.progress);
  } else if (report.tally) {
    open.dealer.take(job.range, std::move(*report.tally), report.seconds, open.progress);
  }
  if (outcome_.stopped) save(job.unit, open.progress);
}

void Scheduler::save(u64 unit, const UnitProgress& progress) const {
  folder_.save_checkpoint(folder_.grid().unit(unit), progress.stage(), progress.bytes());
}

/// A worker keeps to the unit that it has loaded, then starts a new one, and only then helps another. So the
/// one that brings a unit to its pause reviews it.
std::optional<Job> Scheduler::choose(const Job& last) {
  if (stopping_) return Job();
  const auto has_frames = [](const auto& entry) {
    return entry.second.dealer.has_frames(entry.second.progress);
  };
  auto chosen = last.kind == Job::Kind::none ? open_.end() : open_.find(last.unit);
  const bool reviews =
      chosen != open_.end() && chosen->second.progress.is_paused() && !chosen->second.in_review;
  if (!reviews && (chosen == open_.end() || !has_frames(*chosen))) {
    if (last.keep_to_unit) return Job();
    if (!waiting_.empty()) {
      Job job{Job::Kind::prepare, waiting_.front()};
      waiting_.pop_front();
      ++jobs_out_;
      return job;
    }
    chosen = std::ranges::find_if(open_, has_frames);
  }
  if (chosen == open_.end()) return jobs_out_ == 0 && open_.empty() ? std::optional(Job()) : std::nullopt;
  OpenUnit& open = chosen->second;
  Job job{.kind = reviews ? Job::Kind::review : Job::Kind::frames,
          .unit = chosen->first,
          .value = open.progress.solving ? open.progress.solving->value : 0,
          .saves = open.since_save.seconds() > kSecondsBetweenSaves,
          .seconds = open.seconds,
          .shares = open.shares};
  if (!reviews) job.range = open.dealer.deal(open.progress, open.range_unit);
  if (reviews || job.saves) job.progress = open.progress;
  if (job.saves) open.since_save.restart();
  open.in_review = reviews;
  ++jobs_out_;
  return job;
}

void Scheduler::show_progress() {
  if (since_shown_.seconds() < 0.05) return;  // The sum is over as many evaluations as there are ranks.
  since_shown_.restart();
  auto done = static_cast<double>(done_);
  for (const auto& [unit, open] : open_) {
    if (!open.progress.solving)
      done += static_cast<double>(open.progress.frames()) / static_cast<double>(open.progress.look);
  }
  monitor_.progress("sweep", done / static_cast<double>(std::max<std::size_t>(total_, 1)));
}

}  // namespace gfra::core
