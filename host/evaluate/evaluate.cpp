#include "host/evaluate/evaluate.hpp"

#include <fmt/format.h>

#include "host/estimators/importance/tuning.hpp"
#include "host/evaluate/stopping.hpp"

namespace gfra::core {
namespace {

Estimation choose_estimator(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                            Runtime runtime) {
  const Traffic& traffic = *scenario.traffic;
  if (scoring.sampling == Sampling::importance) {
    // A run this short is a try-out, whose tuning would take a card far longer than its frames do.
    constexpr u64 kFewFrames = 10'000;
    const Runtime tuning{scoring.budget.frames.value_or(kFewFrames) < kFewFrames
                             ? Backends::of_this_process(BackendChoice::cpu)
                             : runtime.backends,
                         runtime.monitor};
    TunedProposal tuned =
        tune_proposal(scenario, allocation, scoring.seed, scoring.counts_devices(scenario), tuning);
    if (tuned.plan) return {importance_estimator(scenario, allocation, tuned.weights), std::move(tuned.plan)};
    runtime.monitor.warn_once(
        "plain frames: " + tuned.why_not.substr(0, 20), scenario.name,
        fmt::format("{}: importance sampling falls back on plain frames: {}", scenario.name, tuned.why_not));
  }
  if (scoring.runs) return run_estimation(scenario, allocation, scoring.seed, *scoring.runs, false);
  if (scenario.retransmission)
    return run_estimation(scenario, allocation, scoring.seed,
                          design_runs(scenario, allocation, scoring.seed, scoring.budget, runtime.monitor),
                          true);
  if (const u64 look = scoring.budget.first_look(traffic); look < traffic.listed.frames())
    runtime.monitor.warn_once("too few frames", scoring.subject,
                              fmt::format("{}: {} frames reach only the first of its {} listed frames",
                                          scoring.subject, look, traffic.listed.frames()));
  if (scoring.sharpness) return smoothed_estimation(scenario, allocation, scoring.seed, *scoring.sharpness);
  return {plain_estimator(scenario, allocation),
          make_plan(scenario, traffic, allocation, scoring.seed.stream(Role::scoring))};
}

/// The frames from one look to the next make kBatches batches.
u64 batch_frames(const Progress& progress) {
  return (progress.look - progress.last_look + kBatches - 1) / kBatches;
}

void close_batch(Progress& progress, const DeviceOrder& user_index, std::span<const double> weights) {
  double sent = 0;
  double decoded = 0;
  for (KernelDevice device; user_index.has(device); ++device) {
    sent += weights[user_index[device]] * static_cast<double>(progress.tally.devices[device].sent);
    decoded += weights[user_index[device]] * static_cast<double>(progress.tally.devices[device].decoded);
  }
  WeightedBatches& batches = progress.weighted;
  const u64 batch = (progress.frames() - 1 - progress.last_look) / batch_frames(progress);
  batches.sent.at(batch) += sent - std::exchange(batches.all_sent, sent);
  batches.decoded.at(batch) += decoded - std::exchange(batches.all_decoded, decoded);
}

void withhold_means(Evaluation& result, const std::string& subject, Monitor& monitor) {
  Figures& figures = result.figures;
  figures.packet_loss = figures.normalized_throughput = {NAN, 0, 1};
  for (std::optional<Estimate>* share : {&figures.weighted_throughput, &figures.worst_device}) {
    if (*share) *share = figures.packet_loss;
  }
  monitor.warn_once(
      "no packet", subject,
      fmt::format("{}: no packet was sent in {} frames, so there is no estimate of the loss; use more frames",
                  subject, result.frames()));
}

}  // namespace

Scoring Scoring::of_result(const Scenario& scenario, u64 seed, const Budget& budget, Sampling sampling,
                           bool per_device) {
  Scoring scoring{{seed, scenario.channel.seed.draw}, budget, per_device, sampling, true};
  if (!scoring.counts_devices(scenario)) scoring.budget = budget.or_default(sampling);
  if (!budget.given()) scoring.budget.frames = objective_of(scenario).default_frames(*scenario.traffic);
  scoring.is_result = true;
  scoring.has_default_budget = !budget.given();
  return scoring;
}

Evaluator::Evaluator(const Scenario& scenario, const Allocation& allocation, Scoring scoring, Runtime runtime)
    : scenario_(scenario), allocation_(allocation), scoring_(std::move(scoring)), runtime_(runtime) {
  if (scoring_.subject.empty()) scoring_.subject = scenario.name;
  const bool asked = scoring_.enumerate == Enumerate::always;
  if (asked || (scoring_.enumerate == Enumerate::if_cheaper &&
                cheaper_to_enumerate(scenario, allocation, scoring_.budget))) {
    blank_ = enumerated(scenario, allocation, scoring_.sharpness, asked ? runtime.monitor : no_monitor());
    return;
  }
  Estimation chosen = choose_estimator(scenario, allocation, scoring_, runtime);
  blank_ = {{}, StoppedBy::frames, "cpu", "scalar", chosen.estimator};
  if (scoring_.has_default_budget && estimator().sampling() == Sampling::importance)
    scoring_.budget = Budget().or_default(Sampling::importance);
  on_host_ = std::move(chosen.on_host);
  if (!chosen.plan) return;
  chosen.plan->counts_devices = scoring_.counts_devices(scenario);
  if (chosen.plan->counts_devices && estimator().has_common_frames())
    batch_weights_ = objective_of(scenario).batch_weights(scenario);
  simulation_ = std::make_unique<SharedSimulation>(std::move(*chosen.plan), runtime);
}

Progress Evaluator::start(const Progress& saved) const {
  const u64 look = estimator().first_look(scoring_.budget, *scenario_.traffic);
  const bool fits_budget = scoring_.budget.adaptive() ? saved.look >= look : saved.look == look;
  const u32 counted = simulation_ ? simulation_->plan().counted_devices() : 0;
  // A tally that was not cut into batches cannot be now.
  const bool goes_on = fits_budget && saved.frames() != 0 && saved.frames_id == estimator().frames_id() &&
                       saved.tally.devices.size() == counted && (batch_weights_.empty() || saved.pause != 0);
  Progress progress = goes_on ? saved : Progress{.look = look, .frames_id = estimator().frames_id()};
  if (goes_on && progress.is_paused()) review(progress);
  plan_pause(progress);
  return progress;
}

void Evaluator::plan_pause(Progress& progress) const {
  progress.pause = progress.look;
  if (batch_weights_.empty() || progress.is_paused()) return;
  const u64 batch = batch_frames(progress);
  progress.pause =
      std::min(progress.frames() + batch - (progress.frames() - progress.last_look) % batch, progress.look);
}

void Evaluator::review(Progress& progress) const {
  GFRA_EXPECT(progress.is_paused() && progress.frames() > progress.last_look);
  if (!batch_weights_.empty()) close_batch(progress, simulation_->plan().traffic.user_index, batch_weights_);
  if (progress.frames() == progress.look) {
    const StoppingRule rule{scoring_.budget, estimator()};
    progress.last_look = std::exchange(progress.look, rule.next_look(progress.tally));
    rule.warn_if_slow(progress.tally, progress.seconds, scoring_.sampling, scoring_.subject,
                      runtime_.monitor);
  }
  plan_pause(progress);
}

/// Runs never are, since even a few may go to a card beside those of other points.
bool Evaluator::is_quick() const {
  constexpr double kQuickPackets = 2e7;
  const Traffic& traffic = *scenario_.traffic;
  return !scoring_.budget.adaptive() && estimator().has_common_frames() &&
         static_cast<double>(scoring_.budget.first_look(traffic)) * (traffic.mean_active + 1) *
                 scenario_.antennas * mean_copies(traffic, allocation_) <
             kQuickPackets;
}

RangeSizes Evaluator::range_sizes() const {
  const double packets = scenario_.traffic->mean_active;
  const u64 groups = simulation_ ? simulation_->frames_of_busy_groups() : 0;
  return {static_cast<u64>(2e5 / (packets + 1)) + 1,
          groups != 0 ? groups : u64{1} << tile_shift_for(packets)};
}

void Evaluator::simulate(Progress& progress, const std::function<void(double frames)>& show) {
  constexpr double kSecondsBetweenReports = 0.1;
  if (!dealer_) dealer_.emplace(progress, range_sizes(), kSecondsBetweenReports);
  for (dealer_->restart(progress); !progress.is_paused();) {
    const FrameRange range = dealer_->deal(progress, range_sizes().unit);
    const auto show_or_stop = [&show, range, this](double share_of_range) {
      show(static_cast<double>(range.first) + share_of_range * static_cast<double>(range.count));
      if (share_of_range < 1 && runtime_.monitor.stop_requested()) throw Interrupted();
    };
    if (range.first != 0) show_or_stop(0);
    const Stopwatch watch;
    Tally tally = simulation_ ? simulation_->tally(range, show_or_stop) : on_host_(range);
    dealer_->take(range, std::move(tally), watch.seconds(), progress);
  }
}

Evaluation Evaluator::run(Progress progress) {
  const StoppingRule rule{scoring_.budget, estimator()};
  const auto show = [&](double frames) {
    runtime_.monitor.progress("simulating", rule.budget.adaptive()
                                                ? std::pow(rule.shortfall(progress.tally), -2)
                                                : frames / static_cast<double>(progress.look));
  };
  try {
    for (; !progress.is_paused(); review(progress)) simulate(progress, show);
    return result(progress);
  } catch (const Interrupted&) {
    return result(progress, true);
  }
}

void Evaluator::judge(Figures& figures, u64 frames) {
  if (const RunDesign* const runs = estimator().second_start(); runs != nullptr && !second_start_) {
    Scoring scoring = scoring_;
    scoring.runs = *runs;
    scoring.budget = {runs->first_look, {}};
    scoring.sampling = Sampling::plain;
    StepMonitor monitor(runtime_.monitor, "simulating from full buffers", 0, 1);
    Evaluation second = evaluate(scenario_, allocation_, scoring, {runtime_.backends, monitor});
    if (second.stopped_by == StoppedBy::interrupt) throw Interrupted();
    second_start_ = std::move(second.figures);
  }
  estimator().judge(figures, second_start_, frames, scoring_.subject, runtime_.monitor);
}

/// Replaying a log adds no evidence beyond the packets that it really holds.
void Evaluator::add_devices(Evaluation& result) const {
  const Traffic& traffic = *scenario_.traffic;
  const Plan& plan = simulation_->plan();
  const Tally& tally = result.tally;
  result.device_ages.resize(tally.device_ages.size());
  for (KernelDevice device; tally.device_ages.has(device); ++device)
    result.device_ages[plan.traffic.user_index[device]] =
        static_cast<double>(tally.device_ages[device]) / static_cast<double>(result.frames());
  if (!plan.counts_devices) return;
  result.device_shares.assign(traffic.devices(), NAN);
  result.device_packets.resize(traffic.devices());
  for (KernelDevice device; plan.traffic.user_index.has(device); ++device) {
    const u32 user = plan.traffic.user_index[device];
    const double chance = traffic.probabilities[user];
    const auto [share, packets] = estimator().device_share(tally, plan, device, chance);
    if (packets == 0) continue;
    result.device_shares[user] = share;
    result.device_packets[user] =
        std::min(packets, traffic.from_log ? std::round(chance * traffic.listed.frames()) : HUGE_VAL);
  }
}

Evaluation Evaluator::result(const Progress& progress, bool interrupted) {
  const StoppingRule rule{scoring_.budget, estimator()};
  Evaluation result = blank_;
  result.tally = progress.tally;
  result.figures = estimator().figures(result.tally);
  if (!is_exact()) result.stopped_by = interrupted ? StoppedBy::interrupt : rule.reason(result.tally);
  if (!batch_weights_.empty()) result.weighted = progress.weighted;
  if (simulation_) {
    result.backend = simulation_->shares().backend();
    result.hardware = simulation_->hardware();
    add_devices(result);
  }
  if (!scoring_.counts_devices(scenario_)) result.device_shares = {};
  if (!result.device_shares.empty()) objective_of(scenario_).add_figure(scenario_, result);
  if (scoring_.per_device && !result.figures.worst_device)
    worst_device_objective().add_figure(scenario_, result);
  for (u32 device = 0; scoring_.per_device && device < scenario_.devices(); ++device) {
    const double share = result.device_shares[device];
    std::optional<Estimate>& success = result.device_success.emplace_back();
    if (!std::isnan(share))
      success = is_exact() ? exactly(share) : success_interval(share, result.device_packets[device]);
  }
  if (is_exact()) return result;
  if (!interrupted) judge(result.figures, result.frames());
  if (interrupted && estimator().second_start() != nullptr) result.figures.unsettled = Unsettled::backlog;
  if (scoring_.is_result && result.tally.total().active == 0)
    withhold_means(result, scoring_.subject, runtime_.monitor);
  estimator().warn_of_doubts(result.tally, scoring_.subject, runtime_.monitor);
  rule.warn_of_shortfalls(*scenario_.traffic, result, scoring_.subject, runtime_.monitor);
  return result;
}

Evaluation evaluate(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                    Runtime runtime) {
  Evaluator evaluator(scenario, allocation, scoring, runtime);
  return evaluator.run(evaluator.start());
}

}  // namespace gfra::core
