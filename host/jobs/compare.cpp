#include "host/jobs/compare.hpp"

#include <algorithm>
#include <mutex>

#include "host/base/error.hpp"
#include "host/estimators/outage.hpp"
#include "host/jobs/contenders.hpp"
#include "host/methods/optimum/optimum.hpp"

namespace gfra::core {
namespace {

/// Up to here the optimum is quick, and is worked out even if it was not asked for.
constexpr u32 kQuickOptimum = 8;

struct Entry {
  Evaluation evaluation;
  bool certified = false;
  std::optional<Estimate> with_power_error;
  std::optional<double> unseen_outage;
};

/// For pieces of work that run at once: shows the share of them that is done.
class PiecesMonitor : public PartMonitor {
 public:
  PiecesMonitor(Monitor& whole, std::string task, u64 pieces)
      : PartMonitor(whole), task_(std::move(task)), pieces_(static_cast<double>(pieces)) {}

  /// A piece's own progress counts only in its last stage, since the stages before are of unknown length.
  void progress(std::string_view task, double share_done) override {
    const std::scoped_lock lock(mutex_);
    shown_ = std::max(shown_, (done_ + (task == "simulating" ? share_done : 0)) / pieces_);
    whole_.progress(task_, shown_);
  }
  void finish_piece(bool shows) {
    const std::scoped_lock lock(mutex_);
    shown_ = std::max(shown_, ++done_ / pieces_);
    if (shows) whole_.progress(task_, shown_);
  }

 private:
  std::string task_;
  double pieces_;
  std::mutex mutex_;
  double done_ = 0;
  double shown_ = 0;
};

class DrawRunner {
 public:
  DrawRunner(const Scenario& scenario, const CompareRequest& comparison, const MethodList& listed,
             Runtime runtime)
      : scenario_(scenario),
        comparison_(comparison),
        listed_(listed),
        runtime_(runtime),
        pieces_(runtime.monitor, scenario.name, listed.methods.size() * comparison.draws) {
    if (comparison.draws > 1) outages_.emplace(scenario);
  }

  std::vector<Entry> run(u64 draw) {
    const Scenario scenario = redrawn(scenario_, draw);
    const Scoring scoring = comparison_.settings.scoring(scenario);
    const bool small = small_enough_to_run_concurrently(scenario);
    const bool concurrent = small || runtime_.backends.large_pieces_at_once() > 1;
    const Runtime runtime{runtime_.backends, concurrent ? pieces_ : runtime_.monitor};
    std::vector<Entry> entries(listed_.methods.size());
    std::vector<Allocation> allocations(entries.size());
    const auto run_one = [&](std::size_t index) {
      const MethodResult found =
          listed_.methods[index].run({scenario, comparison_.settings.training, scoring.seed, runtime}, draw);
      if (!found.interrupted)
        entries[index].evaluation =
            evaluate(scenario, found.allocation, scoring.enumerating(Enumerate::if_cheaper), runtime);
      if (runtime.monitor.stop_requested()) throw Interrupted();
      entries[index].certified = found.certificate && found.certificate->certified;
      if (index < listed_.shown)
        entries[index].with_power_error = score_with_power_error(
            scenario, found.allocation, comparison_.settings, runtime, comparison_.draws);
      if (outages_)
        entries[index].unseen_outage =
            outages_->unseen_in(scenario, entries[index].evaluation.figures.packet_loss);
      if (scoring.budget.adaptive()) allocations[index] = found.allocation;
      pieces_.finish_piece(concurrent);
    };
    // Where large draws run side by side, their methods do not, or memory would go as the square.
    if (small || comparison_.draws == 1) {
      for_each_piece(runtime.backends, entries.size(), small, run_one);
    } else {
      for (std::size_t index = 0; index < entries.size(); ++index) run_one(index);
    }

    // Under a precision, methods stop at different frames. Plain frames all go on to the last, to stay
    // paired.
    u64 frames = 0;
    for (const Entry& entry : entries) frames = std::max(frames, entry.evaluation.frames());
    Scoring longer = scoring.enumerating(Enumerate::never);
    longer.budget = {frames, {}};
    for (std::size_t index = 0; index < entries.size() && scoring.sampling == Sampling::plain; ++index) {
      Evaluation& evaluation = entries[index].evaluation;
      if (!evaluation.estimator->has_common_frames() || evaluation.frames() == frames) continue;
      Evaluator evaluator(scenario, allocations[index], longer, runtime);
      evaluation = evaluator.run(evaluator.start({evaluation.tally, frames}));
    }
    if (runtime.monitor.stop_requested()) throw Interrupted();
    return entries;
  }

 private:
  const Scenario& scenario_;
  const CompareRequest& comparison_;
  const MethodList& listed_;
  Runtime runtime_;
  PiecesMonitor pieces_;
  std::optional<OutageRisk> outages_;
};

using Draws = std::vector<std::vector<Entry>>;

bool saw_packets(const Evaluation& own, const Evaluation& other) {
  return !std::isnan(own.figures.packet_loss.mean) && !std::isnan(other.figures.packet_loss.mean);
}

Estimate mean_gain(const Scenario& scenario, const Draws& draws, std::size_t method, std::size_t reference) {
  if (method == reference) return exactly(0);
  const Objective& objective = objective_of(scenario);
  std::vector<Estimate> gains;
  for (const std::vector<Entry>& draw : draws) {
    const Evaluation& own = draw[method].evaluation;
    const Evaluation& other = draw[reference].evaluation;
    gains.push_back(saw_packets(own, other) ? objective.gain(own, other).gain : exactly(std::nan("")));
  }
  const double most = objective.traits.most_gain;
  return clamped(mean_over_draws(gains, draws[0][method].evaluation.has_shared_error() ||
                                            draws[0][reference].evaluation.has_shared_error()),
                 -most, most);
}

ComparisonRow summarise(const Scenario& scenario, const Draws& draws, std::size_t method,
                        std::size_t reference) {
  ComparisonRow row;
  std::vector<Figures> figures;
  std::vector<Estimate> with_error;
  for (const std::vector<Entry>& draw : draws) {
    const Evaluation& evaluation = draw[method].evaluation;
    figures.emplace_back(evaluation.figures).unseen_outage = draw[method].unseen_outage;
    if (const std::optional<Estimate>& estimate = draw[method].with_power_error)
      with_error.push_back(*estimate);
    for (u32 device = 0; device < evaluation.device_success.size(); ++device) {
      if (const std::optional<Estimate>& success = evaluation.device_success[device])
        row.devices.push_back({figures.size() - 1, scenario.device_label(device), *success});
    }
    row.frames += evaluation.frames();
    if (row.backend != "cuda") row.backend = evaluation.backend;
  }
  const Evaluation& first = draws[0][method].evaluation;
  const Evaluation& against = draws[0][reference].evaluation;
  row.figures = mean_over_draws(figures, first.has_shared_error());
  if (with_error.size() == draws.size())
    row.with_power_error = clamped(mean_over_draws(with_error, scenario.traffic->from_log), 0, 1);
  row.gain = mean_gain(scenario, draws, method, reference);
  if (method != reference && saw_packets(first, against))
    row.pairing_saving = objective_of(scenario).gain(first, against).pairing_saving;
  return row;
}

}  // namespace

std::vector<ComparisonRow> run_job(const Scenario& scenario, const CompareRequest& comparison,
                                   Runtime runtime) {
  MethodList listed = list_methods(scenario, comparison, runtime.monitor);
  if (listed.shown == 0) return {};
  Contender against = find_contender(comparison.reference.empty() ? "aloha" : comparison.reference,
                                     comparison, "--reference");
  if (comparison.reference.empty() && !against.why_not_applicable(scenario).empty())
    against = listed.methods.front();
  if (const std::string why_not_applicable = against.why_not_applicable(scenario);
      !why_not_applicable.empty()) {
    refuse("{}: --reference {} does not apply: {}. Choose another", scenario.name, against.name,
           why_not_applicable);
  }
  const std::size_t reference = listed.add(against);
  const Contender best = find_contender("optimum", comparison, "");
  // Its proof is of the plain throughput, with a single try.
  const bool has_best =
      !objective_of(scenario).traits.tells_devices_apart && !scenario.retransmission &&
      (listed.has(best.name) || (scenario.devices() <= kQuickOptimum && can_prove_optimum(scenario) &&
                                 best.why_not_applicable(scenario).empty()));
  const std::size_t best_index = has_best ? listed.add(best) : 0;

  Draws draws(comparison.draws);
  DrawRunner runner(scenario, comparison, listed, runtime);
  for_each_piece(runtime.backends, draws.size(), small_enough_to_run_concurrently(scenario),
                 [&](std::size_t draw) { draws[draw] = runner.run(draw); });

  const bool certified = has_best && std::ranges::all_of(draws, [&](const std::vector<Entry>& draw) {
                           return draw[best_index].certified;
                         });
  std::vector<ComparisonRow> rows;
  for (std::size_t method = 0; method < listed.shown; ++method) {
    ComparisonRow& row = rows.emplace_back(summarise(scenario, draws, method, reference));
    row.scenario = scenario.name;
    row.method = listed.methods[method].name;
    row.reference = against.name;
    row.powers_in_dbm = scenario.powers_in_dbm;
    row.gain_words = objective_of(scenario).traits.gain_words;
    row.gain_places = objective_of(scenario).traits.gain_places;
    if (certified) row.optimum_gap = mean_gain(scenario, draws, best_index, method);
  }
  const auto drop = [](const ComparisonRow& row) {
    return row.with_power_error ? row.figures.normalized_throughput.mean - row.with_power_error->mean : 0;
  };
  if (const ComparisonRow& worst = *std::ranges::max_element(rows, {}, drop);
      worst.with_power_error && comparison.warns_if_fragile)
    warn_if_fragile(scenario, worst.method, worst.figures.normalized_throughput.mean,
                    worst.with_power_error->mean, runtime.monitor);
  return rows;
}

}  // namespace gfra::core
