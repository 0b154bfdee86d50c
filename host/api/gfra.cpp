// The public API. What callers give is turned into documents, so that it meets the same checks as a file.

#include "gfra/gfra.hpp"

#include "host/base/version.hpp"
#include "host/base/warning_filter.hpp"
#include "host/jobs/cleanup.hpp"
#include "host/jobs/compare.hpp"
#include "host/jobs/evaluate.hpp"
#include "host/jobs/optimize.hpp"
#include "host/jobs/options.hpp"
#include "host/report/results.hpp"
#include "host/scenario/allocation_file.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra {

struct Scenario::State {
  core::Scenario scenario;
  core::Document document;
};

struct ScenarioAccess {
  static const core::Scenario& of(const Scenario& scenario) { return scenario.state_->scenario; }
  static const core::Document& document_of(const Scenario& scenario) { return scenario.state_->document; }
  static std::shared_ptr<const Scenario::State> read(const core::Document& document) {
    return std::make_shared<Scenario::State>(Scenario::State{core::read_scenario(document), document});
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

core::Allocation checked(const Allocation& allocation, const core::Scenario& scenario,
                         core::Monitor& monitor = core::no_monitor()) {
  core::Document document{"gfra::Allocation", {}, {{"powers", allocation.powers}}, {}};
  if (!allocation.slots.empty()) document.root["slots"] = allocation.slots;
  if (!allocation.slot_probabilities.empty())
    document.root["slot_probabilities"] = allocation.slot_probabilities;
  if (!allocation.patterns.empty()) document.root["patterns"] = allocation.patterns;
  if (!allocation.copies.empty()) document.root["copies"] = core::law_json(allocation.copies);
  if (document.root.size() == 1) document.root["slot_probabilities"] = "uniform";
  if (!allocation.power_offsets_db.empty())
    document.root["power_offsets_db"] = core::offsets_json({allocation.power_offsets_db});
  if (const auto& ends = allocation.uniform_power_offsets_db)
    document.root["power_offsets_db"]["uniform"] = {ends->first, ends->second};
  return core::read_allocation(document, scenario, monitor);
}

Allocation published(const core::Allocation& allocation) {
  Allocation result{.powers = allocation.powers, .copies = allocation.copies};
  for (core::u32 device = 0; device < allocation.patterns.frames(); ++device)
    result.patterns.emplace_back(allocation.patterns[device].begin(), allocation.patterns[device].end());
  if (const core::PowerOffsets& offsets = allocation.offsets; offsets.up_to) {
    result.uniform_power_offsets_db = {offsets.chances.begin()->first, *offsets.up_to};
  } else {
    result.power_offsets_db = offsets.chances;
  }
  if (allocation.is_one_slot()) result.slots = allocation.choices;
  for (core::u32 device = 0; allocation.width > 1 && device < allocation.devices(); ++device)
    result.slot_probabilities.push_back(allocation.row(device));
  return result;
}

/// For a Result or a ComparisonRow.
template <class Published>
Published with_figures(const core::Figures& figures) {
  Published to{};
  to.throughput = figures.throughput;
  to.normalized_throughput = figures.normalized_throughput;
  to.average_power = figures.average_power;
  to.packet_loss = figures.packet_loss;
  to.weighted_throughput = figures.weighted_throughput;
  to.worst_device = figures.worst_device;
  to.delay = figures.delay;
  to.delay_distribution = figures.delay_distribution;
  to.sends_per_packet = figures.sends_per_packet;
  to.age = figures.age;
  to.settled = figures.unsettled == core::Unsettled::nothing;
  to.bistable = figures.congested != nullptr;
  if (figures.congested)
    to.congested = std::make_shared<const Result>(with_figures<Result>(*figures.congested));
  return to;
}

/// Passes a job's progress and warnings to the caller's functions, one call at a time.
class CallerMonitor : public core::Monitor {
 public:
  explicit CallerMonitor(const Options& options) : options_(options) {}

  void warn(const std::string& message) override {
    const std::scoped_lock lock(mutex_);
    if (options_.on_warning && filter_.is_new(message)) options_.on_warning(message);
  }
  void warn_once(const std::string& topic, const std::string& subject, const std::string& message) override {
    if (filter_.is_new(topic, subject)) warn(message);
  }
  void progress(std::string_view task, double share_done) override {
    if (!options_.on_progress) return;
    const std::scoped_lock lock(mutex_);
    if (!cancelled_ && !options_.on_progress(task, std::clamp(share_done, 0.0, 1.0))) cancelled_ = true;
  }
  [[nodiscard]] bool stop_requested() const override { return cancelled_; }

 private:
  const Options& options_;
  std::mutex mutex_;
  core::WarningFilter filter_;
  std::atomic<bool> cancelled_ = false;
};

core::Document document_of(const Options& options) {
  core::Document document{"gfra::Options",
                          {},
                          {{"seed", options.seed},
                           {"exact", options.exact},
                           {"per_device", options.per_device},
                           {"backend", options.backend},
                           {"threads", options.threads},
                           {"draws", options.draws},
                           {"sampling", options.sampling}},
                          {}};
  if (options.frames) document.root["frames"] = *options.frames;
  if (options.precision) document.root["precision"] = *options.precision;
  if (options.relative_precision) document.root["relative_precision"] = *options.relative_precision;
  if (options.train_frames) document.root["train_frames"] = *options.train_frames;
  if (options.effort) document.root["effort"] = *options.effort;
  return document;
}

/// Checks the options, and calls `job(settings, runtime)` on the threads that they allow.
void run(const Options& options, const std::function<void(const core::JobSettings&, core::Runtime)>& job) {
  const core::Document document = document_of(options);
  const core::JobOptions checked = core::read_job_options(core::Field(document));
  CallerMonitor monitor(options);
  try {
    core::run_in_library(checked, monitor, [&](core::Runtime runtime) { job(checked.settings, runtime); });
  } catch (const core::Interrupted&) {
    throw Cancelled();
  }
  if (monitor.stop_requested()) throw Cancelled();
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
  core::Evaluation evaluation;
  run(options, [&](const core::JobSettings& settings, core::Runtime runtime) {
    evaluation =
        run_job(network, core::EvaluateRequest{checked(allocation, network, runtime.monitor), settings},
                runtime)
            .evaluation;
  });
  const core::Figures& figures = evaluation.figures;
  const core::Counts total = evaluation.tally.total();
  auto result = with_figures<Result>(figures);
  result.frames = total.frames;
  result.active = total.active;
  result.decoded = total.decoded;
  result.device_success = std::move(evaluation.device_success);
  result.sampling = core::kSamplings[static_cast<std::size_t>(figures.sampling)];
  result.equivalent_frames = figures.equivalent_frames;
  result.out_of_range = std::move(evaluation.out_of_range);
  return result;
}

Allocation optimize(const Scenario& scenario, const std::string& method, const Options& options) {
  Allocation result;
  run(options, [&](const core::JobSettings& settings, core::Runtime runtime) {
    const core::OptimizeRequest request{
        .method = &core::find_method(method, "gfra::optimize"), .settings = settings, .wants_score = false};
    result = published(run_job(ScenarioAccess::of(scenario), request, runtime).made.allocation);
  });
  return result;
}

std::vector<ComparisonRow> compare(const Scenario& scenario, const std::vector<std::string>& methods,
                                   const Options& options) {
  std::vector<ComparisonRow> rows;
  run(options, [&](const core::JobSettings& settings, core::Runtime runtime) {
    // The default reference gives way where it does not apply.
    const core::CompareRequest request{
        methods, options.reference == Options().reference ? "" : options.reference, options.draws, settings};
    for (const core::ComparisonRow& row : run_job(ScenarioAccess::of(scenario), request, runtime)) {
      ComparisonRow& added = rows.emplace_back(with_figures<ComparisonRow>(row.figures));
      added.method = row.method;
      added.gain = row.gain;
      added.with_power_error = row.with_power_error;
    }
  });
  return rows;
}

Estimate solve(const Scenario& scenario, const std::string& method, const Target& target,
               const Options& options) {
  core::Document keys{"gfra::Target", {}, {{"vary", target.vary}, {"range", {target.low, target.high}}}, {}};
  for (const auto& [key, level] :
       {std::pair{"packet_loss", target.packet_loss}, {"delay", target.delay}, {"age", target.age}}) {
    if (level != 0) keys.root[key] = level;
  }
  Estimate value;
  run(options, [&](const core::JobSettings& settings, core::Runtime runtime) {
    const core::Target checked = core::read_target(core::Field(keys));
    const core::SolveRequest request{
        checked, core::allocating_by(core::find_method(method, "gfra::solve"), checked), settings};
    value = run_job(ScenarioAccess::document_of(scenario), request, runtime).value;
  });
  return value;
}

std::vector<SweepRow> sweep(const std::string& file, const std::string& folder, const Options& options) {
  core::SweepChanges changes{document_of(options).root, {"gfra::Options", {}}};
  const core::Json defaults = document_of(Options()).root;
  for (const auto& [key, value] : defaults.items()) {
    if (changes.keys[key] == value || key == "backend" || key == "threads") changes.keys.erase(key);
  }
  const core::Sweep plan = core::read_sweep(core::read_toml(file), changes);
  core::Table table;
  run(options, [&](const core::JobSettings& /*settings*/, core::Runtime runtime) {
    table = core::run_sweep_alone(plan, folder, {}, runtime).results;
  });
  std::vector<SweepRow> rows(table.rows());
  for (std::size_t index = 0; index < rows.size(); ++index) {
    const auto number = [&](const std::string& column) { return table.at(index, column).number; };
    rows[index].method = table.at(index, "method").text;
    rows[index].bistable = table.at(index, "bistable").text == "true";
    for (const std::string& column : table.columns()) {
      if (plan.grid.axes.contains(column)) rows[index].settings[column] = table.at(index, column).text;
      if (const auto low = number(column + "_low"))
        rows[index].estimates[column] = {*number(column), *low, *number(column + "_high")};
    }
  }
  return rows;
}

Allocation cleanup(const Scenario& scenario, const Allocation& allocation) {
  const core::Scenario& network = ScenarioAccess::of(scenario);
  Allocation result;
  run({}, [&](const core::JobSettings& /*settings*/, core::Runtime runtime) {
    const core::CleanupRequest request{.start = checked(allocation, network), .wants_score = false};
    result = published(run_job(network, request, runtime).made.allocation);
  });
  return result;
}

Allocation read_allocation(const Scenario& scenario, const std::string& path) {
  return published(core::read_allocation(path, ScenarioAccess::of(scenario), core::no_monitor()));
}

void write_allocation(const Scenario& scenario, const Allocation& allocation, const std::string& path) {
  const core::Scenario& network = ScenarioAccess::of(scenario);
  core::write_allocation(path, checked(allocation, network), network, {});
}

std::string version() { return core::kVersion; }

}  // namespace gfra
