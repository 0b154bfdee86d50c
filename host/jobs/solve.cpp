#include "host/jobs/solve.hpp"

#include <algorithm>
#include <cmath>

#include "host/base/error.hpp"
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
};

class Solver {
 public:
  Solver(const Document& document, const SolveRequest& request, Runtime runtime)
      : document_(document),
        request_(request),
        monitor_(runtime.monitor),
        runtime_{runtime.backends, quiet_} {}

  /// Simulates until the loss has a side, or is known to `resolution` of itself.
  Probe probe(double value, double resolution) {
    if (!trial_ || trial_value_ != value) begin(value);
    ValueOnTrial& trial = *trial_;
    const auto settled = [&] {
      const KnownQuantities& known = trial.plan->known();
      if (trial.tally.total().frames == 0) return false;
      if (known.steered() && Budget{{}, {}, 1}.shortfall(known, trial.tally) > 1)
        return false;  // Too few to trust.
      // A log's interval stops shrinking, where that of its frames goes on.
      return Probe{value, trial.figures.packet_loss}.side_of(request_.target.packet_loss) != 0 ||
             half_width(known.delivery(trial.tally).loss) <= resolution * request_.target.packet_loss;
    };
    while (trial.plan && !settled()) simulate_more(trial);
    figures_[value] = trial.figures;
    return {value, trial.figures.packet_loss};
  }

  SolveResult finish(const CrossingSearch& search) {
    result_.value = search.crossing();
    result_.sure_value = search.sure_value();
    result_.figures = figures_.at(result_.sure_value);
    result_.figures.value = result_.value;
    for (const auto& [value, figures] : figures_) result_.probes.push_back({value, figures.packet_loss});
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
      trial_->plan.emplace(trial_->scenario, trial_->allocation, scoring, runtime_);
    }
  }

  /// Half as many frames again.
  void simulate_more(ValueOnTrial& trial) {
    constexpr double kLongSeconds = 3;
    const Traffic& traffic = *trial.scenario.traffic;
    const u64 unit = Budget{{}, {}, 1}.first_look(traffic);
    const u64 first = trial.tally.total().frames;
    const u64 end = first + (first / 2 / unit + 1) * unit;
    RangeSizer sizer(traffic.mean_active, 0.1);
    const Stopwatch all;
    for (u64 done = first; done < end; done = trial.tally.total().frames) {
      monitor_.progress_or_stop(fmt::format("{} = {:.6g}", request_.target.key, trial_value_), done - first,
                                end - first);
      const Stopwatch watch;
      const FrameRange range{done, std::min(sizer.frames(), end - done)};
      trial.tally += trial.plan->tally(range);
      sizer.learn(range.count, watch.seconds());
    }
    trial.figures = figures_of(trial.plan->known(), trial.tally);
    result_.frames += end - first;
    if (trial.plan->simulation().shares().backend() == "cuda") result_.backend = "cuda";
    if (all.seconds() > kLongSeconds && request_.settings.sampling == Sampling::plain &&
        request_.target.packet_loss < 1e-4)
      monitor_.warn_once(
          "too few losses", trial.scenario.name,
          fmt::format("{}: plain frames are slow to place a loss of {:g}; try --sampling importance",
                      trial.scenario.name, request_.target.packet_loss));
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
  if (probe.loss.mean == 0 && probe.loss.high > 0)
    return fmt::format("under {:.2g} at {:g}", probe.loss.high, probe.value);
  return fmt::format("{:.3g} at {:g}", probe.loss.mean, probe.value);
}

}  // namespace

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
  target.packet_loss = table["packet_loss"].number(kTargetLossRange);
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
  const bool blind =
      target.packet_loss < kLeastLossSeen && (method.name == "search" || method.name == "irsa-tuned");
  return [&method, blind](const MethodContext& context) {
    if (blind)
      context.runtime.monitor.warn_once(
          "too rare to learn", context.scenario.name,
          fmt::format("{}: {} learns from samples in which losses under {:g} hardly show, and saves power "
                      "where it sees none; "
                      "optimize at a higher load, and solve with that allocation",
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
  if (low.side_of(target.packet_loss) * high.side_of(target.packet_loss) >= 0)
    refuse(
        "{}: the packet loss is {} and {}, so it does not clearly cross {:g} in that range of {}; widen the "
        "range",
        scenario.name, probe_words(low), probe_words(high), target.packet_loss, target.key);
  const double precision = request.settings.budget.relative_precision.value_or(kUsualPrecision);
  CrossingSearch search(low, high, target.packet_loss, precision, counts_things(target.key));
  while (const std::optional<CrossingSearch::Step> step = search.next()) {
    // Few digits, so that the value can be typed again.
    const double value = parse_plain_number(fmt::format("{:.9g}", step->value)).value_or(step->value);
    search.add(solver.probe(value, step->resolution));
  }
  if (!search.is_precise())
    runtime.monitor.warn_once(
        "flat loss", scenario.name,
        fmt::format("{}: the loss changes too little with {}, or is too uncertain, to place the crossing to "
                    "{:g} of itself; its interval is wider",
                    scenario.name, target.key, precision));
  return solver.finish(search);
}

}  // namespace gfra::core
