#include "host/jobs/solve.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/base/error.hpp"
#include "host/estimators/runs/steady_states.hpp"
#include "host/formats/numbers.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

/// One value's scheme, whose frames are kept so that a second visit can go on from them. All values use one
/// seed, and so share their random numbers.
struct ValueOnTrial {
  Scenario scenario;
  Allocation allocation;
  std::optional<LoadedPlan> plan = {};
  Tally tally{};
  Figures figures = {};
  std::optional<Figures> from_full = {};
};

/// A network that can collapse will in the end, so a target is met only if it is met in both steady states.
Estimate measured(const Target& target, const Figures& figures) {
  constexpr double kUnknown = 1e30;  // Where nothing is delivered there is no delay.
  const auto of = [&](const Figures& state) { return target.measure->of(state).value_or(exactly(kUnknown)); };
  return figures.congested ? std::max(of(figures), of(*figures.congested),
                                      [](Estimate a, Estimate b) { return a.mean < b.mean; })
                           : of(figures);
}

void check_measure(const Target& target, const Scenario& scenario) {
  if (target.is_loss()) return;
  if (!scenario.retransmission)
    refuse(
        "{}: a target {} needs a [retransmission] table; add one, with attempts = 1 if there are no retries",
        scenario.name, target.measure->words);
  if (scenario.traffic->poisson && target.measure->key == std::string("age"))
    refuse(
        "{}: a Poisson sender has only one packet, and so no age of information; aim at the delay or the "
        "loss",
        scenario.name);
}

class Solver {
 public:
  Solver(const Document& document, const SolveRequest& request, Runtime runtime)
      : document_(document),
        request_(request),
        monitor_(runtime.monitor),
        runtime_{runtime.backends, quiet_} {}

  /// Simulates until the measure has a side, or is known to `resolution` of itself.
  Probe probe(double value, double resolution) {
    if (!trial_ || trial_value_ != value) begin(value);
    ValueOnTrial& trial = *trial_;
    constexpr double kShrinking = 0.98;
    double width = HUGE_VAL;
    const auto settled = [&] {
      const KnownQuantities& known = trial.plan->known();
      if (trial.tally.total().frames == 0) return false;
      if (known.steered() && Budget{{}, {}, 1}.shortfall(known, trial.tally) > 1)
        return false;  // Too few to trust.
      const Target& target = request_.target;
      const Estimate figure = measured(target, trial.figures);
      if (Probe{value, figure}.side_of(target.level) != 0) return true;
      // A log's interval stops shrinking, where that of its frames goes on. So does that of unsettled runs.
      if (trial.from_full || trial.figures.unsettled == Unsettled::backlog || std::isinf(figure.high))
        return true;
      if (target.is_loss()) return half_width(known.delivery(trial.tally).loss) <= resolution * target.level;
      return half_width(figure) <= resolution * target.level ||
             half_width(figure) > kShrinking * std::exchange(width, half_width(figure));
    };
    while (trial.plan && !settled()) simulate_more(trial);
    figures_[value] = trial.figures;
    return {value, measured(request_.target, trial.figures)};
  }

  SolveResult finish(const CrossingSearch& search) {
    result_.value = search.crossing();
    result_.sure_value = search.sure_value();
    result_.figures = figures_.at(result_.sure_value);
    result_.figures.value = result_.value;
    for (const auto& [value, figures] : figures_)
      result_.probes.push_back({value, measured(request_.target, figures)});
    return result_;
  }

 private:
  void begin(double value) {
    const JobSettings& settings = request_.settings;
    trial_.reset();
    trial_value_ = value;
    Scenario scenario =
        redrawn(read_scenario(request_.target.at(document_, value), quiet_, &logs_), request_.draw);
    warn_of(scenario, scenario.name, quiet_);
    check_measure(request_.target, scenario);
    const Scoring scoring{
        {settings.seed, scenario.channel.seed.draw}, {{}, {}, 0.01}, false, settings.sampling};
    MethodResult made = request_.allocate({scenario, settings.training, scoring.seed, runtime_});
    if (made.interrupted) throw Interrupted();
    trial_ = std::make_unique<ValueOnTrial>();
    trial_->scenario = std::move(scenario);
    trial_->allocation = std::move(made.allocation);
    if (cheaper_to_enumerate(trial_->scenario, trial_->allocation, scoring.budget)) {
      trial_->figures = enumerate(trial_->scenario, trial_->allocation, false, std::nullopt, quiet_).figures;
    } else {
      const RunDesign& runs =
          trial_->plan.emplace(trial_->scenario, trial_->allocation, scoring, runtime_).known().runs;
      trial_->from_full = simulate_from_full(trial_->scenario, trial_->allocation, scoring, runs, runtime_);
    }
  }

  /// Half as many frames again.
  void simulate_more(ValueOnTrial& trial) {
    constexpr double kLongSeconds = 3;
    const Traffic& traffic = *trial.scenario.traffic;
    const u64 unit = trial.plan->first_look({{}, {}, 1}, traffic);
    const u64 first = trial.tally.total().frames;
    const u64 end = first + (first / 2 / unit + 1) * unit;
    RangeSizer sizer(traffic.mean_active, 0.1);
    const Stopwatch all;
    for (u64 done = first; done < end; done = trial.tally.total().frames) {
      monitor_.progress_or_stop(fmt::format("{} = {:.6g}", request_.target.key, trial_value_), done - first,
                                end - first);
      const Stopwatch watch;
      const FrameRange range{
          done, std::min(sizer.frames(trial.plan->simulation().frames_of_busy_groups()), end - done)};
      trial.tally += trial.plan->tally(range);
      sizer.learn(range.count, watch.seconds());
    }
    trial.figures = figures_of(trial.plan->known(), trial.tally);
    if (const RunDesign& runs = trial.plan->known().runs; runs.used()) {
      const bool heeds_age =
          trial.figures.unsettled != Unsettled::age || request_.target.measure->key == std::string("age");
      if (!heeds_age) trial.figures.unsettled = Unsettled::nothing;
      judge_steady_states(
          trial.figures, trial.from_full, runs, end,
          fmt::format("{} at {} = {:.6g}", trial.scenario.name, request_.target.key, trial_value_), quiet_);
    }
    result_.frames += end - first;
    if (trial.plan->simulation().shares().backend() == "cuda") result_.backend = "cuda";
    if (all.seconds() > kLongSeconds && request_.settings.sampling == Sampling::plain &&
        !trial.scenario.retransmission && request_.target.level < 1e-4)
      monitor_.warn_once(
          "too few losses", trial.scenario.name,
          fmt::format("{}: plain frames are slow to place a loss of {:g}; try --sampling importance",
                      trial.scenario.name, request_.target.level));
  }

  const Document& document_;
  const SolveRequest& request_;
  Monitor& monitor_;
  PartMonitor quiet_{monitor_};
  Runtime runtime_;
  LogCache logs_;
  std::unique_ptr<ValueOnTrial> trial_;
  double trial_value_ = 0;
  std::map<double, Figures> figures_;
  SolveResult result_{};
};

std::string probe_words(const Probe& probe) {
  if (probe.figure.mean == 0 && probe.figure.high > 0)
    return fmt::format("under {:.2g} at {:g}", probe.figure.high, probe.value);
  return fmt::format("{:.3g} at {:g}", probe.figure.mean, probe.value);
}

}  // namespace

std::span<const Measure> measures() {
  constexpr Range kFrames{1 + 1e-9, 1e15, false, "a number of frames above 1"};
  static constexpr Measure kMeasures[] = {
      {"packet_loss",
       "packet-loss",
       "packet loss",
       {1e-30, 1 - 1e-9, false, "a share above 0 and below 1, such as 1e-3"},
       [](const Figures& figures) { return std::optional(figures.packet_loss); }},
      {"delay", "delay", "delay", kFrames, [](const Figures& figures) { return figures.delay; }},
      {"age", "age", "age", kFrames, [](const Figures& figures) { return figures.age; }}};
  return kMeasures;
}

Document Target::at(Document scenario, double value) const {
  override_keys(scenario, {{key, counts_things(key) ? Json(std::llround(value)) : Json(value)}}, origin);
  return scenario;
}

Range range_of_ends(const std::string& key) {
  return counts_things(key) ? whole_numbers(0, 1'000'000'000) : kFinite;
}

Target read_target(const Field& table) {
  Target target{table["vary"].text()};
  target.origin = table["vary"].origin();
  const std::vector<double> ends = table["range"].numbers(range_of_ends(target.key));
  if (ends.size() != 2 || ends[0] >= ends[1]) table["range"].refuse("must be two values, the lower first");
  target.low = ends[0];
  target.high = ends[1];
  std::vector<std::string> keys;
  for (const Measure& measure : measures()) keys.emplace_back(measure.key);
  const std::optional<std::string> given = table.at_most_one(keys);
  if (!given) table["packet_loss"].refuse("missing; add it, or a delay or an age to aim at");
  target.measure = &measures()[static_cast<std::size_t>(std::ranges::find(keys, *given) - keys.begin())];
  target.level = table[*given].number(target.measure->range);
  return target;
}

void check_solve_budget(const Budget& budget, const std::string& place) {
  if (budget.frames || budget.precision)
    refuse(
        "{}: solving spends frames where they are needed, so it takes no {}; give a relative precision, "
        "which is then of the value",
        place, budget.frames ? "number of frames" : "absolute precision");
}

Allocate allocating_by(const Method& method, const Target& target) {
  static constexpr double kLeastLossSeen = 1e-4;
  const bool blind = target.level < kLeastLossSeen && method.learning == Learning::samples;
  return [&method, blind](const MethodContext& context) {
    if (blind)
      context.runtime.monitor.warn_once(
          "too rare to learn", context.scenario.name,
          fmt::format("{}: {} learns from samples in which losses under {:g} hardly show, and saves power "
                      "where it sees none; optimize at a higher load, and solve with that allocation",
                      context.scenario.name, method.name, kLeastLossSeen));
    return run_method(method, context);
  };
}

SolveResult run_job(const Document& scenario, const SolveRequest& request, Runtime runtime) {
  constexpr double kUsualPrecision = 0.02;
  constexpr double kResolutionAtEnds = 0.01;
  const Target& target = request.target;
  check_solve_budget(request.settings.budget, target.origin.place);
  // Both ends are read before any time is spent on one.
  static_cast<void>(read_specification(target.at(scenario, target.high)));
  Solver solver(scenario, request, runtime);
  const Probe low = solver.probe(target.low, kResolutionAtEnds);
  const Probe high = solver.probe(target.high, kResolutionAtEnds);
  if (low.side_of(target.level) * high.side_of(target.level) >= 0)
    refuse(
        "{}: the {} is {} and {}, so it does not clearly cross {:g} in that range of {}; widen the "
        "range",
        scenario.name, target.measure->words, probe_words(low), probe_words(high), target.level, target.key);
  const double precision = request.settings.budget.relative_precision.value_or(kUsualPrecision);
  CrossingSearch search(low, high, target.level, precision, counts_things(target.key));
  while (const std::optional<CrossingSearch::Step> step = search.next()) {
    // Few digits, so that the value can be typed again.
    const double value = parse_plain_number(fmt::format("{:.9g}", step->value)).value_or(step->value);
    search.add(solver.probe(value, step->resolution));
  }
  if (!search.is_precise())
    runtime.monitor.warn_once(
        "flat loss", scenario.name,
        fmt::format("{}: the {} changes too little with {}, or is too uncertain, to place the crossing to "
                    "{:g} of itself; its interval is wider",
                    scenario.name, target.is_loss() ? "loss" : target.measure->words, target.key, precision));
  return solver.finish(search);
}

}  // namespace gfra::core
