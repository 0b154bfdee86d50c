#include "host/sweep/worker.hpp"

#include <cstring>
#include <set>

#include "host/base/error.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {
namespace {

class FolderCheckpoints : public Checkpoints {
 public:
  /// `prefix` keeps apart the stages of a method that is run several times.
  FolderCheckpoints(const Folder& folder, Unit unit, std::string prefix = {})
      : folder_(folder), unit_(unit), prefix_(std::move(prefix)) {}

  std::vector<double> load(const std::string& stage) override {
    stages_.insert(stage);
    const std::string bytes = folder_.checkpoint(unit_, prefix_ + stage).value_or("");
    std::vector<double> state(bytes.size() / sizeof(double));
    if (!state.empty()) std::memcpy(state.data(), bytes.data(), state.size() * sizeof(double));
    return state;
  }
  /// A large state is saved less often, so that saving takes at most a tenth of the time.
  [[nodiscard]] bool due() const override {
    return since_save_.seconds() > std::max(kSecondsBetweenSaves, 10 * cost_);
  }
  void save(const std::string& stage, std::span<const double> state) override {
    const Stopwatch watch;
    stages_.insert(stage);
    folder_.save_checkpoint(unit_, prefix_ + stage,
                            {reinterpret_cast<const char*>(state.data()), state.size_bytes()});
    cost_ = watch.seconds();
    since_save_.restart();
  }

  /// For when the method has ended.
  void remove_all() const {
    for (const std::string& stage : stages_) folder_.remove_checkpoint(unit_, prefix_ + stage);
  }

 private:
  std::set<std::string> stages_;
  const Folder& folder_;
  Unit unit_;
  std::string prefix_;
  Stopwatch since_save_;
  double cost_ = 0;
};

}  // namespace

std::optional<Report> Worker::perform(const Job& job) {
  Report report = report_on(job, [&](Report& made) {
    if (job.kind == Job::Kind::prepare) return prepare(made);
    const Folder& folder = context_.folder;
    if (job.saves && job.progress)
      folder.save_checkpoint(folder.grid().unit(job.unit), job.progress->stage(), job.progress->bytes());
    if (unit_ != job.unit) load(job, scenario_of(folder.grid().unit(job.unit)));
    return job.kind == Job::Kind::review && job.progress ? review(made, *job.progress) : tally(made);
  });
  if (report.outcome != Report::Outcome::ready) return report;
  sent_ahead_ = job;
  return std::nullopt;
}

Report Worker::collect() {
  double seconds = 0;
  Report report = report_on(sent_ahead_, [&](Report& made) {
    std::tie(made.tally, seconds) = evaluator_->simulation()->collect();
    return Report::Outcome::tallied;
  });
  report.seconds = seconds;
  return report;
}

Report Worker::report_on(const Job& job, const std::function<Report::Outcome(Report&)>& work) {
  Report report{.job = job};
  report.job.progress.reset();
  watch_.restart();
  try {
    report.outcome = work(report);
    if (evaluator_ != nullptr) report.sizes = evaluator_->range_sizes();
  } catch (const Interrupted&) {
    report.outcome = Report::Outcome::stopped;
  } catch (const WriteError& error) {
    report.outcome = Report::Outcome::cannot_write;
    report.message = error.what();
  } catch (const std::exception& error) {
    report.outcome = Report::Outcome::failed;
    report.message = error.what();
  }
  report.seconds = watch_.seconds();
  report.shares = quiet_.take_shares();
  return report;
}

Scenario Worker::scenario_of(Unit unit) {
  if (!point_ || point_->first != unit.point) {
    point_.emplace(unit.point, read_scenario(context_.sweep.scenario_at(unit.point), quiet_, &context_.logs));
    outages_.reset();
  }
  return redrawn(point_->second, unit.draw);
}

/// The unit's stored allocation, which is found first if there is none. A helper that cannot yet see
/// another rank's file finds the same allocation again. It is always as its file would be read, so
/// that a resumed run and an unbroken one score the very same thing.
Allocation Worker::allocation_of(Unit unit, const Scenario& scenario, Job::Kind job) {
  const Folder& folder = context_.folder;
  const fs::path path = folder.unit_file(unit, "allocation.json");
  if (job == Job::Kind::prepare ? fs::exists(path) : exists_afresh(path)) {
    try {
      return read_allocation(path, scenario, no_monitor());
    } catch (const InputError&) {
      // One that a crash has left empty or cut short is found again. A whole one that does not fit is the
      // user's to see.
      if (nlohmann::json::accept(read_bytes(path).value_or(""))) throw;
    }
  }
  // A tally that is left over may be of an allocation that another version found.
  if (job == Job::Kind::prepare) folder.remove_checkpoint(unit, Folder::kScoringStage);
  const std::string& name = folder.grid().methods[unit.method];
  FolderCheckpoints checkpoints(folder, unit);
  const Seed seed{context_.sweep.seed, scenario.channel.seed.draw};
  const std::optional<fs::path> given = context_.sweep.allocation_file(unit);
  const MethodResult found =
      given ? MethodResult{read_allocation(*given, scenario, no_monitor())}
            : run_method(find_method(name, ""), {scenario, context_.sweep.training_at(unit.point), seed,
                                                 runtime_, nullptr, &checkpoints});
  if (found.interrupted) throw Interrupted();
  constexpr u64 kMostSpeltInSweep =
      4096;  // More would take longer to write than a short point does to score.
  replace_file(path, allocation_json(found.allocation, scenario,
                                     {{"method", name}, {"seed", seed.value}, {"draw", seed.draw}},
                                     kMostSpeltInSweep));
  checkpoints.remove_all();
  return as_read_back(found.allocation, scenario, path.string());
}

/// What a method has learnt for the value in hand is kept, for a restart and for the ranks that help.
Allocation Worker::allocation_to_solve_with(Unit unit, const Allocate& allocate, MethodContext context) {
  const Folder& folder = context_.folder;
  const double value = solver_->value();
  if (const std::optional<std::string> bytes = folder.checkpoint(unit, Folder::kSolvedAllocationStage)) {
    if (std::optional<Allocation> kept = allocation_in(*bytes, value)) return std::move(*kept);
  }
  FolderCheckpoints checkpoints(folder, unit, fmt::format("{}.", value));
  context.checkpoints = &checkpoints;
  const Stopwatch watch;
  MethodResult found = allocate(context);
  if (found.interrupted) throw Interrupted();
  constexpr double kSecondsWorthKeeping = 0.1;
  if (watch.seconds() > kSecondsWorthKeeping)
    folder.save_checkpoint(unit, Folder::kSolvedAllocationStage, bytes_of(value, found.allocation));
  checkpoints.remove_all();
  return std::move(found.allocation);
}

/// The seed is the same at every point and for every method, so they all share random numbers. Every worker
/// that loads a unit tunes the same proposal, or runs the same warm-up trial, if there is one.
void Worker::load(const Job& job, Scenario scenario) {
  const Sweep& sweep = context_.sweep;
  const Unit unit = sweep.grid.unit(job.unit);
  unit_.reset();
  evaluator_ = nullptr;
  own_evaluator_.reset();
  solver_.reset();
  scenario_ = std::move(scenario);
  const std::optional<fs::path> given = sweep.allocation_file(unit);
  if (given || !sweep.solve) allocation_ = allocation_of(unit, scenario_, job.kind);
  if (sweep.solve) {
    const Allocate allocate = [this, unit, given, &target = *sweep.solve](const MethodContext& context) {
      if (given) return MethodResult{read_allocation(*given, context.scenario, no_monitor())};
      const Method& method = find_method(context_.sweep.grid.methods[unit.method], "");
      return MethodResult{allocation_to_solve_with(unit, allocating_by(method, target), context)};
    };
    const JobSettings settings{.seed = sweep.seed,
                               .budget = sweep.budget,
                               .training = sweep.training_at(unit.point),
                               .sampling = sweep.sampling};
    solver_ = std::make_unique<Solver>(sweep.scenario_at(unit.point),
                                       SolveRequest{*sweep.solve, allocate, settings, unit.draw}, runtime_);
  } else {
    Scoring scoring = Scoring::of_result(scenario_, sweep.seed, sweep.budget, sweep.sampling);
    scoring.enumerate = Enumerate::if_cheaper;
    scoring.subject = sweep.grid.label(unit);
    own_evaluator_ = std::make_unique<Evaluator>(scenario_, allocation_, scoring, runtime_);
    evaluator_ = own_evaluator_.get();
  }
  unit_ = job.unit;
}

Report::Outcome Worker::prepare(Report& report) {
  const Folder& folder = context_.folder;
  const Unit unit = folder.grid().unit(report.job.unit);
  Scenario scenario = scenario_of(unit);
  const std::string left_out = context_.sweep.why_left_out(unit.method, scenario);
  if (!exists_afresh(folder.point_folder(unit.point))) make_folder(folder.point_folder(unit.point));
  if (!left_out.empty()) return finish(report, {left_out});
  load(report.job, std::move(scenario));
  UnitProgress progress;
  if (solver_) progress.solving.emplace();
  if (const std::optional<std::string> saved = folder.checkpoint(unit, progress.stage()))
    progress = UnitProgress::of_bytes(*saved).value_or(progress);
  if (!solver_) progress = {evaluator_->start(progress)};
  return review(report, std::move(progress));
}

Report::Outcome Worker::review(Report& report, UnitProgress progress) {
  if (solver_) {
    SolveProgress& state = progress.solving.value();  // NOLINT(bugprone-unchecked-optional-access)
    evaluator_ = nullptr;
    if (progress.is_paused() && !solver_->advance(state, progress)) {
      const SolveResult result = solver_->result(state);
      return finish(report, {"", result.figures, result.frames});
    }
    evaluator_ = &solver_->evaluator_at(state.value);
  } else {
    if (report.job.kind == Job::Kind::review) evaluator_->review(progress);
    for (; !progress.is_paused() && evaluator_->is_quick(); evaluator_->review(progress))
      evaluator_->simulate(progress, [](double /*frames*/) {});
    if (progress.is_paused()) {
      Evaluation result = evaluator_->result(progress);
      if (!outages_ && context_.sweep.grid.draws > 1) outages_.emplace(scenario_);
      if (outages_) result.figures.unseen_outage = outages_->unseen_in(scenario_, result.figures.packet_loss);
      return finish(report, {"", result.figures, result.frames(), result.has_shared_error()});
    }
  }
  report.job.progress = std::move(progress);
  return Report::Outcome::goes_on;
}

Report::Outcome Worker::finish(Report& report, UnitResult result) {
  result.host = host_name();
  result.seconds = report.job.seconds + watch_.seconds();
  result.set_shares(report.job.shares += quiet_.take_shares());
  context_.folder.save_result(context_.folder.grid().unit(report.job.unit), result);
  report.result = std::move(result);
  return Report::Outcome::finished;
}

/// It is `ready` if it has sent the frames ahead.
Report::Outcome Worker::tally(Report& report) {
  evaluator_ = nullptr;  // Making a solver's next one ends its last, and may throw.
  evaluator_ = solver_ ? &solver_->evaluator_at(report.job.value) : own_evaluator_.get();
  if (evaluator_->simulation()->send_ahead(report.job.range)) return Report::Outcome::ready;
  watch_.restart();  // Ranges are sized by the time of the frames alone.
  report.tally = evaluator_->simulation()->tally(report.job.range);
  return Report::Outcome::tallied;
}

}  // namespace gfra::core
