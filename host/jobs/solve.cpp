#include "host/jobs/solve.hpp"

#include "host/base/error.hpp"
#include "host/jobs/solver.hpp"

namespace gfra::core {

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
  const bool blind = target.level < kLeastLossSeen && method.learning >= Learning::samples;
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
  Solver solver(scenario, request, runtime);
  SolveProgress state;
  std::string backend = "cpu";
  try {
    for (Progress progress; solver.advance(state, progress);) {
      const auto first = static_cast<double>(progress.frames());
      Evaluator& evaluator = solver.evaluator_at(state.value);
      evaluator.simulate(progress, [&](double frames) {
        runtime.monitor.progress_or_stop(fmt::format("{} = {:.6g}", request.target.key, state.value),
                                         frames - first, static_cast<double>(progress.pause) - first);
      });
      if (!evaluator.is_exact() && evaluator.simulation()->shares().on_cards() > 0) backend = "cuda";
    }
  } catch (const Interrupted&) {
    solver.tell_brackets(state);
    throw;
  }
  SolveResult result = solver.result(state);
  result.backend = backend;
  return result;
}

}  // namespace gfra::core
