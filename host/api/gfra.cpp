// The public API. What callers give is turned into documents, so that it meets the same checks as a file.

#include "gfra/gfra.hpp"

#include "host/base/processors.hpp"
#include "host/base/version.hpp"
#include "host/evaluate/evaluate.hpp"
#include "host/methods/power/cleanup.hpp"
#include "host/scenario/allocation_file.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra {

struct Scenario::State {
  core::Scenario scenario;
};

struct ScenarioAccess {
  static const core::Scenario& of(const Scenario& scenario) { return scenario.state_->scenario; }
  static std::shared_ptr<const Scenario::State> read(const core::Document& document) {
    return std::make_shared<Scenario::State>(Scenario::State{core::read_scenario(document)});
  }
};

namespace {

using core::Json;

core::Document document_of(const Network& network) {
  Json channel{{"model", network.channel_model}, {"seed", network.channel_seed}};
  if (!network.gains.empty()) channel["gains"] = network.gains;
  for (const std::vector<std::complex<double>>& device : network.coefficients) {
    Json& row = channel["coefficients"].emplace_back(Json::array());
    for (const std::complex<double>& h : device) row.push_back({h.real(), h.imag()});
  }
  return {"gfra::Network",
          {},
          {{"slots", network.slots},
           {"antennas", network.antennas},
           {"sinr_threshold", network.sinr_threshold},
           {"noise_power", network.noise_power},
           {"max_power", network.max_power},
           {"activity", {{"probabilities", network.probabilities}}},
           {"channel", channel}},
          {}};
}

core::Allocation checked(const Allocation& allocation, const core::Scenario& scenario) {
  core::Document document{"gfra::Allocation", {}, {{"powers", allocation.powers}}, {}};
  if (!allocation.slots.empty()) document.root["slots"] = allocation.slots;
  if (!allocation.slot_probabilities.empty())
    document.root["slot_probabilities"] = allocation.slot_probabilities;
  if (document.root.size() == 1) document.root["slot_probabilities"] = "uniform";
  core::Monitor silent;
  return core::read_allocation(document, scenario, silent);
}

Allocation published(const core::Allocation& allocation) {
  Allocation result{.powers = allocation.powers};
  if (allocation.is_one_slot()) result.slots = allocation.choices;
  for (core::u32 device = 0; allocation.width > 1 && device < allocation.devices(); ++device)
    result.slot_probabilities.push_back(allocation.row(device));
  return result;
}

/// Checks the options, and calls `work(scoring, training, runtime)` on the threads that they allow.
void run(const Options& options, const core::Scenario& scenario, const auto& work) {
  core::Document document{
      "gfra::Options", {}, {{"backend", options.backend}, {"threads", options.threads}}, {}};
  if (options.frames) document.root["frames"] = *options.frames;
  if (options.precision) document.root["precision"] = *options.precision;
  if (options.train_frames) document.root["train_frames"] = *options.train_frames;
  if (options.effort) document.root["effort"] = *options.effort;
  const core::Field root(document);
  const core::Scoring scoring{{options.seed, scenario.channel.seed.draw}, core::read_budget(root)};
  const core::Training training = core::read_training(root);
  const core::Backends backends(
      static_cast<core::BackendChoice>(root["backend"].choice(core::kBackendChoices)));
  core::Monitor silent;
  core::with_allowed_threads(static_cast<unsigned>(root["threads"].whole(0, core::limits::kThreads)), [&] {
    work(scoring, training, core::Runtime{backends, silent});
  });
}

}  // namespace

Scenario::Scenario(std::shared_ptr<const State> state) : state_(std::move(state)) {}
Scenario::Scenario(const Network& network) : state_(ScenarioAccess::read(document_of(network))) {}
Scenario Scenario::load(const std::string& name) {
  return Scenario(ScenarioAccess::read(core::open_scenario(name)));
}
Scenario Scenario::from_toml(std::string_view text) {
  return Scenario(ScenarioAccess::read(core::parse_toml(text, "TOML text", {})));
}

std::size_t Scenario::devices() const { return state_->scenario.devices(); }
std::size_t Scenario::slots() const { return state_->scenario.slots; }
std::vector<double> Scenario::min_powers() const { return state_->scenario.min_powers; }
std::vector<std::string> Scenario::warnings() const { return state_->scenario.warnings; }

Result evaluate(const Scenario& scenario, const Allocation& allocation, const Options& options) {
  const core::Scenario& network = ScenarioAccess::of(scenario);
  const core::Allocation plan = checked(allocation, network);
  core::Evaluation evaluation;
  run(options, network,
      [&](const core::Scoring& scoring, const core::Training& /*training*/, core::Runtime runtime) {
        evaluation = options.exact ? core::enumerate(network, plan, false, std::nullopt, runtime.monitor)
                                   : core::simulate(network, plan, scoring, runtime);
      });
  const core::Figures& figures = evaluation.figures;
  const core::Counts total = evaluation.tally.total();
  return {figures.throughput,    figures.normalized_throughput,
          figures.average_power, total.frames,
          total.active,          total.decoded};
}

Allocation optimize(const Scenario& scenario, const std::string& method, const Options& options) {
  const core::Scenario& network = ScenarioAccess::of(scenario);
  Allocation result;
  run(options, network,
      [&](const core::Scoring& scoring, const core::Training& training, core::Runtime runtime) {
        result = published(core::run_method(core::find_method(method, "gfra::optimize"),
                                            {network, training, scoring.seed, runtime})
                               .allocation);
      });
  return result;
}

Allocation cleanup(const Scenario& scenario, const Allocation& allocation) {
  const core::Scenario& network = ScenarioAccess::of(scenario);
  return published(core::cleanup(network, checked(allocation, network), core::no_monitor()).allocation);
}

Allocation read_allocation(const Scenario& scenario, const std::string& path) {
  core::Monitor silent;
  return published(core::read_allocation(path, ScenarioAccess::of(scenario), silent));
}

void write_allocation(const Scenario& scenario, const Allocation& allocation, const std::string& path) {
  const core::Scenario& network = ScenarioAccess::of(scenario);
  core::write_allocation(path, checked(allocation, network), network, {});
}

std::string version() { return core::kVersion; }

}  // namespace gfra
