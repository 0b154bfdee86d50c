#include "host/jobs/solver.hpp"

#include "host/base/error.hpp"
#include "host/evaluate/stopping.hpp"
#include "host/formats/numbers.hpp"

namespace gfra::core {
namespace {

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

std::string probe_words(const Probe& probe) {
  if (probe.figure.mean == 0 && probe.figure.high > 0)
    return fmt::format("under {:.2g} at {:g}", probe.figure.high, probe.value);
  return fmt::format("{:.3g} at {:g}", probe.figure.mean, probe.value);
}

double precision_of(const SolveRequest& request) {
  return request.settings.budget.relative_precision.value_or(0.02);
}

}  // namespace

Solver::Solver(Document scenario, SolveRequest request, Runtime runtime)
    : document_(std::move(scenario)),
      request_(std::move(request)),
      quiet_(runtime.monitor),
      runtime_{runtime.backends, quiet_} {
  check_solve_budget(request_.settings.budget, request_.target.origin.place);
  // Both ends are read before any time is spent on one.
  static_cast<void>(read_specification(request_.target.at(document_, request_.target.high)));
}

CrossingSearch Solver::search_after(std::span<const Probe> probes) const {
  const Target& target = request_.target;
  if (probes[0].side_of(target.level) * probes[1].side_of(target.level) >= 0)
    refuse("{}: the {} is {} and {}, so it does not clearly cross {:g} in that range of {}; widen the range",
           document_.name, target.measure->words, probe_words(probes[0]), probe_words(probes[1]),
           target.level, target.key);
  CrossingSearch search(probes[0], probes[1], target.level, precision_of(request_),
                        counts_things(target.key));
  for (const Probe& probe : probes.subspan(2)) search.add(probe);
  return search;
}

std::optional<CrossingSearch::Step> Solver::next_step(std::span<const Probe> probes) const {
  constexpr double kResolutionAtEnds = 0.01;
  if (probes.size() < 2)
    return {{probes.empty() ? request_.target.low : request_.target.high, kResolutionAtEnds}};
  std::optional<CrossingSearch::Step> step = search_after(probes).next();
  // Few digits, so that the value can be typed again.
  if (step) step->value = parse_plain_number(fmt::format("{:.9g}", step->value)).value_or(step->value);
  return step;
}

Evaluator& Solver::evaluator_at(double value) {
  if (evaluator_ && value_ == value) return *evaluator_;
  const JobSettings& settings = request_.settings;
  evaluator_.reset();
  value_ = value;
  scenario_ = redrawn(read_scenario(request_.target.at(document_, value), quiet_, &logs_), request_.draw);
  warn_of(scenario_, scenario_.name, quiet_);
  check_measure(request_.target, scenario_);
  const Scoring scoring{
      .seed = {settings.seed, scenario_.channel.seed.draw},
      .budget = {{}, {}, 0.01},
      .sampling = settings.sampling,
      .enumerate = Enumerate::if_cheaper,
      .subject = fmt::format("{} at {} = {:.6g}", scenario_.name, request_.target.key, value)};
  MethodResult made = request_.allocate({scenario_, settings.training, scoring.seed, runtime_});
  if (made.interrupted) throw Interrupted();
  allocation_ = std::move(made.allocation);
  evaluator_ = std::make_unique<Evaluator>(scenario_, allocation_, scoring, runtime_);
  return *evaluator_;
}

/// Whether the measure has a side, or is known to `resolution` of itself, or as well as it can be.
bool Solver::is_settled(const Figures& figures, const Tally& tally, double resolution, double& width) const {
  constexpr double kShrinking = 0.98;
  const Estimator& estimator = evaluator_->estimator();
  if (estimator.sampling() == Sampling::importance &&
      StoppingRule{{{}, {}, 1}, estimator}.shortfall(tally) > 1)
    return false;  // Too few to trust.
  const Target& target = request_.target;
  const Estimate figure = measured(target, figures);
  if (Probe{value_, figure}.side_of(target.level) != 0) return true;
  // A log's interval stops shrinking, where that of its frames goes on. So does that of unsettled runs.
  if (estimator.second_start() != nullptr || figures.unsettled == Unsettled::backlog ||
      std::isinf(figure.high))
    return true;
  if (target.is_loss()) return half_width(estimator.delivery(tally).loss) <= resolution * target.level;
  return half_width(figure) <= resolution * target.level ||
         half_width(figure) > kShrinking * std::exchange(width, half_width(figure));
}

bool Solver::advance(SolveProgress& state, Progress& progress) {
  constexpr double kLongSeconds = 9;
  GFRA_EXPECT(progress.is_paused());
  const Target& target = request_.target;
  const std::optional<CrossingSearch::Step> step = next_step(state.probes);
  if (!step) return false;
  if (std::exchange(state.value, step->value) != step->value) progress = {};
  Evaluator& evaluator = evaluator_at(state.value);
  if (evaluator.is_exact() || progress.frames() != 0) {
    Figures figures = evaluator.estimator().figures(progress.tally);
    if (figures.unsettled == Unsettled::age && target.measure->key != std::string("age"))
      figures.unsettled = Unsettled::nothing;
    evaluator.judge(figures, progress.frames());
    if (progress.seconds > kLongSeconds && request_.settings.sampling == Sampling::plain &&
        evaluator.estimator().has_common_frames() && target.level < 1e-4)
      quiet_.warn_once(
          "too few losses", scenario_.name,
          fmt::format("{}: plain frames are slow to place a loss of {:g}; try --sampling importance",
                      scenario_.name, target.level));
    if (evaluator.is_exact() || is_settled(figures, progress.tally, step->resolution, state.width)) {
      state.probes.push_back({state.value, measured(target, figures)});
      state.figures[state.value] = std::move(figures);
      state.width = HUGE_VAL;
      return true;
    }
  }
  const u64 unit = evaluator.estimator().first_look({{}, {}, 1}, *scenario_.traffic);
  const u64 more = (progress.frames() / 2 / unit + 1) * unit;  // Half as many again.
  progress.pause = progress.look = progress.frames() + more;
  state.frames += more;
  return true;
}

SolveResult Solver::result(const SolveProgress& state) const {
  const Target& target = request_.target;
  const CrossingSearch search = search_after(state.probes);
  if (!search.is_precise())
    runtime_.monitor.warn_once(
        "flat loss", document_.name,
        fmt::format("{}: the {} changes too little with {}, or is too uncertain, to place the crossing to "
                    "{:g} of itself; its interval is wider",
                    document_.name, target.is_loss() ? "loss" : target.measure->words, target.key,
                    precision_of(request_)));
  SolveResult result{
      search.crossing(), {}, search.sure_value(), state.figures.at(search.sure_value()), state.frames};
  result.figures.value = result.value;
  for (const auto& [value, figures] : state.figures)
    result.probes.push_back({value, measured(target, figures)});
  return result;
}

}  // namespace gfra::core
