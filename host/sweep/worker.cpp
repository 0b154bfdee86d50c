#include "host/sweep/worker.hpp"

#include <cstring>
#include <set>

#include "host/tables/tables.hpp"
#include "host/methods/method.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {
namespace {

class FolderCheckpoints : public Checkpoints {
 public:
  FolderCheckpoints(const Folder& folder, Unit unit) : folder_(folder), unit_(unit) {}

  std::vector<double> load(const std::string& stage) override {
    stages_.insert(stage);
    const std::string bytes = folder_.checkpoint(unit_, stage).value_or("");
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
    folder_.save_checkpoint(unit_, stage, {reinterpret_cast<const char*>(state.data()), state.size_bytes()});
    cost_ = watch.seconds();
    since_save_.restart();
  }

  /// For when the method has ended.
  void remove_all() const {
    for (const std::string& stage : stages_) folder_.remove_checkpoint(unit_, stage);
  }

 private:
  std::set<std::string> stages_;
  const Folder& folder_;
  Unit unit_;
  Stopwatch since_save_;
  double cost_ = 0;
};

}  // namespace

std::optional<Report> Worker::perform(const Job& job) {
  Report report = report_on(
      job, [&](Report& made) { return job.kind == Job::Kind::prepare ? prepare(made) : tally(made); });
  if (report.outcome != Report::Outcome::ready) return report;
  sent_ahead_ = job;
  return std::nullopt;
}

Report Worker::collect() {
  double seconds = 0;
  Report report = report_on(sent_ahead_, [&](Report& made) {
    std::tie(made.tally, seconds) = plan_->simulation().collect();
    made.busy_groups = plan_->simulation().frames_of_busy_groups();
    return Report::Outcome::tallied;
  });
  report.seconds = seconds;
  return report;
}

Report Worker::report_on(const Job& job, const std::function<Report::Outcome(Report&)>& work) {
  Report report;
  report.job = job;
  report.host.set(host_name());
  watch_.restart();
  try {
    report.outcome = work(report);
  } catch (const Interrupted&) {
    report.outcome = Report::Outcome::stopped;
  } catch (const WriteError& error) {
    report.outcome = Report::Outcome::cannot_write;
    report.message.set(error.what());
  } catch (const std::exception& error) {
    report.outcome = Report::Outcome::failed;
    report.message.set(error.what());
  }
  if (report.outcome != Report::Outcome::finished) report.seconds = watch_.seconds();
  report.shares += quiet_.take_shares();
  return report;
}

Scenario Worker::scenario_of(Unit unit) {
  if (!point_ || point_->first != unit.point)
    point_.emplace(unit.point, read_scenario(context_.sweep.scenario_at(unit.point), quiet_, &context_.logs));
  return redrawn(point_->second, unit.draw);
}

/// So that a warning of a steady state says which point and method it is about.
Scenario Worker::named_for(Unit unit, Scenario scenario) const {
  if (scenario.retransmission) scenario.name = context_.folder.grid().label(unit);
  return scenario;
}

/// The seed is the same at every point and for every method, so they all share random numbers.
Scoring Worker::scoring_of(const Scenario& scenario) const {
  return Scoring::of_result(scenario, context_.sweep.seed, context_.sweep.budget, context_.sweep.sampling);
}

/// The unit's stored allocation, which is found first if there is none. A helper that cannot yet see
/// another rank's file finds the same allocation again. It is always as its file would be read, so
/// that a resumed run and an unbroken one score the very same thing.
Allocation Worker::allocation_of(Unit unit, const Scenario& scenario, Job::Kind job) {
  const Folder& folder = context_.folder;
  const fs::path path = folder.unit_file(unit, "allocation.json");
  if (job == Job::Kind::prepare ? fs::exists(path) : exists_afresh(path))
    return read_allocation(path, scenario, no_monitor());
  // A tally that is left over may be of an allocation that another version found.
  if (job == Job::Kind::prepare) folder.remove_checkpoint(unit, Progress::kStage);
  const std::string& name = folder.grid().methods[unit.method];
  FolderCheckpoints checkpoints(folder, unit);
  const Seed seed = scoring_of(scenario).seed;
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

void Worker::solve(Unit unit, const Scenario& at_low_end, const Target& target, Report& report) {
  const Sweep& sweep = context_.sweep;
  SolveRequest request{target,
                       {},
                       {.seed = sweep.seed,
                        .budget = sweep.budget,
                        .training = sweep.training_at(unit.point),
                        .sampling = sweep.sampling},
                       unit.draw};
  const std::optional<fs::path> given = sweep.allocation_file(unit);
  if (given) {
    static_cast<void>(allocation_of(unit, at_low_end, Job::Kind::prepare));  // Keeps a copy in the folder.
    request.allocate = [&](const MethodContext& context) {
      return MethodResult{read_allocation(*given, context.scenario, no_monitor())};
    };
  } else {
    request.allocate = allocating_by(find_method(sweep.grid.methods[unit.method], ""), target);
  }
  const SolveResult result = run_job(sweep.scenario_at(unit.point), request, runtime_);
  report.figures = result.figures;
  report.frames = result.frames;
}

/// Every worker tunes the same proposal, or runs the same pilot, if there is one.
LoadedPlan& Worker::load(u64 unit, const Scenario& scenario, const Allocation& allocation) {
  plan_.reset();
  plan_unit_ = unit;
  plan_ = std::make_unique<LoadedPlan>(scenario, allocation, scoring_of(scenario), runtime_);
  return *plan_;
}

Report::Outcome Worker::prepare(Report& report) {
  constexpr double kQuickPackets = 2e7;
  const Unit unit = context_.folder.grid().unit(report.job.unit);
  const Scenario scenario = scenario_of(unit);
  const std::string left_out = context_.sweep.why_left_out(unit.method, scenario);
  if (!exists_afresh(context_.folder.point_folder(unit.point)))
    make_folder(context_.folder.point_folder(unit.point));
  report.message.set(left_out);
  if (left_out.empty() && context_.sweep.solve) {
    solve(unit, scenario, *context_.sweep.solve, report);
  } else if (left_out.empty()) {
    const Allocation allocation = allocation_of(unit, scenario, Job::Kind::prepare);
    const Scoring scoring = scoring_of(scenario);
    // Runs are never quick, since even a few may go to a card beside those of other points.
    const bool quick = !scoring.budget.adaptive() && scoring.sampling == Sampling::plain &&
                       !scenario.retransmission &&
                       static_cast<double>(scoring.budget.first_look(*scenario.traffic)) *
                               (scenario.traffic->mean_active + 1) * scenario.antennas *
                               mean_copies(*scenario.traffic, allocation) <
                           kQuickPackets;
    // Each device's counts do not travel between workers, so an objective that needs them is scored here.
    if (!quick && !scoring.counts_devices(scenario) &&
        !cheaper_to_enumerate(scenario, allocation, scoring.budget)) {
      LoadedPlan& plan = load(report.job.unit, scenario, allocation);
      report.known = plan.known();
      report.first_look = plan.first_look(scoring.budget, *scenario.traffic);
      report.busy_groups = plan.simulation().frames_of_busy_groups();
      report.from_full = simulate_from_full(scenario, allocation, scoring, report.known.runs, runtime_);
      return Report::Outcome::needs_frames;
    }
    const Evaluation evaluation = evaluate(named_for(unit, scenario), allocation, scoring, runtime_);
    if (evaluation.stopped_by == StoppedBy::interrupt) return Report::Outcome::stopped;
    report.figures = evaluation.figures;
    report.frames = evaluation.tally.total().frames;
    report.shared_error = evaluation.has_shared_error();
  }
  report.shares = quiet_.take_shares();
  report.seconds = watch_.seconds();
  context_.folder.save_result(unit, result_in(report));
  return Report::Outcome::finished;
}

/// It is `ready` if it has sent the frames ahead.
Report::Outcome Worker::tally(Report& report) {
  const Unit unit = context_.folder.grid().unit(report.job.unit);
  if (report.job.to_save)
    context_.folder.save_checkpoint(unit, Progress::kStage, report.job.to_save->bytes());
  if (!plan_ || plan_unit_ != report.job.unit) {
    const Scenario scenario = scenario_of(unit);
    load(report.job.unit, scenario, allocation_of(unit, scenario, Job::Kind::frames));
  }
  if (plan_->simulation().send_ahead(report.job.range)) return Report::Outcome::ready;
  watch_.restart();  // Ranges are sized by the time of the frames alone.
  report.tally = plan_->tally(report.job.range);
  report.busy_groups = plan_->simulation().frames_of_busy_groups();
  return Report::Outcome::tallied;
}

}  // namespace gfra::core
