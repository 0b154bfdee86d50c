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
  return std::isnan(figures.packet_loss.mean) ? Estimate{NAN, 0, target.is_loss() ? 1 : HUGE_VAL}
         : figures.congested                  ? std::max(of(figures), of(*figures.congested),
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
  if (std::isnan(probe.figure.mean)) return fmt::format("unknown at {:g}", probe.value);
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

Crossings Solver::crossings_after(std::span<const Probe> probes) const {
  const Target& target = request_.target;
  Crossings crossings({target.low, target.high, target.level, precision_of(request_),
                       counts_things(target.key), !target.is_loss()},
                      probes);
  // Few digits, so that the value can be typed again.
  if (std::optional<CrossingSearch::Step>& step = crossings.next; step && probes.size() >= 2)
    step->value = parse_plain_number(fmt::format("{:.9g}", step->value)).value_or(step->value);
  return crossings;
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

/// Where nearly every frame is empty, a value may take hours to place. The scan passes over such a one.
bool Solver::is_hopeless(const Tally& tally) const {
  constexpr double kSparse = 1e-3;
  constexpr double kMostFrames = 3e8;
  const Target& target = request_.target;
  const double packets = scenario_.traffic->mean_active;
  const bool could_do = packets * kMostFrames > (target.is_loss() ? 3 / target.level : 100);
  return evaluator_->estimator().sampling() == Sampling::plain && packets < kSparse &&
         !scenario_.traffic->replays() &&
         static_cast<double>(tally.total().frames) > (could_do ? kMostFrames : kMostFrames / 100);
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
  constexpr double kNoiseThatNoLongerTells = 0.1;
  if (target.is_loss())
    return half_width(estimator.delivery(tally).loss) <=
           std::max(resolution * target.level, kNoiseThatNoLongerTells * half_width(figure));
  return half_width(figure) <= resolution * target.level ||
         half_width(figure) > kShrinking * std::exchange(width, half_width(figure));
}

bool Solver::advance(SolveProgress& state, Progress& progress) {
  constexpr double kLongSeconds = 9;
  GFRA_EXPECT(progress.is_paused());
  const Target& target = request_.target;
  const Crossings crossings = crossings_after(state.probes);
  const std::optional<CrossingSearch::Step>& step = crossings.next;
  if (!step) return false;
  if (std::exchange(state.value, step->value) != step->value) progress = {};
  Evaluator& evaluator = evaluator_at(state.value);
  if (evaluator.is_exact() || progress.frames() != 0) {
    Figures figures = evaluator.estimator().figures(progress.tally);
    if (figures.unsettled == Unsettled::age && target.measure->key != std::string("age"))
      figures.unsettled = Unsettled::nothing;
    evaluator.judge(figures, progress.frames());
    if (!evaluator.is_exact() && progress.tally.total().active == 0) figures.packet_loss = {NAN, 0, 1};
    if (progress.seconds > kLongSeconds && request_.settings.sampling == Sampling::plain &&
        evaluator.estimator().has_common_frames() && target.level < 1e-4)
      quiet_.warn_once(
          "too few losses", scenario_.name,
          fmt::format("{}: plain frames are slow to place a loss of {:g}; try --sampling importance",
                      scenario_.name, target.level));
    if (evaluator.is_exact() || is_settled(figures, progress.tally, step->resolution, state.width) ||
        (crossings.is_scanning && is_hopeless(progress.tally))) {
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

/// Why some probe has taken no side, if that is for a reason that the user can do something about.
std::string Solver::obstacle(std::span<const Probe> probes) const {
  const Target& target = request_.target;
  const auto open =
      std::ranges::find(probes, 0, [&](const Probe& probe) { return probe.side_of(target.level); });
  if (open == probes.end()) return {};
  if (Field(document_)["activity"]["log"])
    return fmt::format(
        "the log is too short to tell: at {:g} it leaves the {} anywhere from {:.2g} to {:.2g}. A longer log "
        "would "
        "help, and more simulated frames would not",
        open->value, target.measure->words, open->figure.low, open->figure.high);
  if (open->figure.high < 2 * open->figure.low) return {};
  return fmt::format(
      "at {:g} too few packets are sent to tell{}", open->value,
      target.is_loss() && request_.settings.sampling == Sampling::plain ? "; try --sampling importance" : "");
}

SolveResult Solver::result(const SolveProgress& state) const {
  const Target& target = request_.target;
  const std::vector<CrossingSearch> found = crossings_after(state.probes).found;
  const std::string why = obstacle(state.probes);
  if (found.empty()) {
    const auto miss = [&](const Probe& probe) {
      return std::isnan(probe.figure.mean) ? HUGE_VAL : std::abs(probe.figure.mean - target.level);
    };
    const auto nearest = std::ranges::min_element(state.probes, {}, miss);
    refuse("{}: the {} is {} and {}{}, so it does not clearly cross {:g} in that range of {}; {}",
           document_.name, target.measure->words, probe_words(state.probes[0]), probe_words(state.probes[1]),
           nearest - state.probes.begin() < 2
               ? ""
               : ", and between them comes nearest with " + probe_words(*nearest),
           target.level, target.key, why.empty() ? "widen the range, or change the target" : why);
  }
  if (!std::ranges::all_of(found, &CrossingSearch::is_precise))
    runtime_.monitor.warn_once(
        "flat loss", document_.name,
        fmt::format("{}: the {} changes too little with {}, or is too uncertain, to place the crossing to "
                    "{:g} of itself; its interval is wider{}",
                    document_.name, target.is_loss() ? "loss" : target.measure->words, target.key,
                    precision_of(request_), why.empty() ? "" : ", since " + why));
  const CrossingSearch& first = found.front();
  SolveResult result{
      first.crossing(), {}, first.sure_value(), state.figures.at(first.sure_value()), state.frames};
  result.figures.value = result.value;
  for (const auto& [value, figures] : state.figures)
    result.probes.push_back({value, measured(target, figures)});
  std::string others;
  for (const CrossingSearch& search : found) {
    if (!result.crossings.empty())
      others += fmt::format("{}{:.5g}", others.empty() ? "" : " and ", search.crossing().mean);
    result.crossings.push_back({search.crossing(), search.meets_target_below()});
  }
  if (!others.empty())
    runtime_.monitor.warn_once(
        "several crossings", document_.name,
        fmt::format("{}: the {} also crosses {:g} at {} = {}; `value` is the lowest crossing, so narrow the "
                    "range for another",
                    document_.name, target.measure->words, target.level, target.key, others));
  return result;
}

void Solver::tell_brackets(const SolveProgress& state) const {
  const Target& target = request_.target;
  const std::vector<CrossingSearch> found = crossings_after(state.probes).found;
  for (const CrossingSearch& search : found)
    runtime_.monitor.warn(fmt::format("{}: so far, the {} crosses {:g} for {} between {:.6g} and {:.6g}",
                                      document_.name, target.measure->words, target.level, target.key,
                                      search.crossing().low, search.crossing().high));
  if (found.empty() && !state.probes.empty())
    runtime_.monitor.warn(fmt::format("{}: there is no bracket so far; the {} was last {}", document_.name,
                                      target.measure->words, probe_words(state.probes.back())));
}

}  // namespace gfra::core
