// Runs of frames with retransmissions, which may have two steady states, or may not have reached one.

#include <fmt/format.h>

#include "host/estimators/runs/run_design.hpp"

namespace gfra::core {
namespace {

bool are_apart(Estimate a, Estimate b) { return a.high < b.low || b.high < a.low; }

/// The long run lies somewhere between the two starts.
void cover(Figures& figures, const Figures& other) {
  for (const auto member : {&Figures::throughput, &Figures::normalized_throughput, &Figures::average_power,
                            &Figures::packet_loss, &Figures::slot_throughput})
    figures.*member = covering_both(figures.*member, other.*member);
  for (const auto member : {&Figures::delay, &Figures::sends_per_packet, &Figures::age}) {
    std::optional<Estimate>& own = figures.*member;
    if (own) own = covering_both(*own, (other.*member).value_or(Estimate{0, own->low, HUGE_VAL}));
  }
  for (std::size_t delay = 0; delay < figures.delay_distribution.size(); ++delay)
    figures.delay_distribution[delay] =
        covering_both(figures.delay_distribution[delay], other.delivered_within(delay + 1));
}

void warn_if_unsettled(const Figures& figures, const RunDesign& design, u64 frames,
                       const std::string& subject, Monitor& monitor) {
  const double wanted = design.frames_to_settle();
  const std::string more = wanted > 1.5 * static_cast<double>(frames)
                               ? fmt::format("use --frames {:.0e} or more", 1.5 * wanted)
                               : std::string("use more frames");
  if (figures.unsettled == Unsettled::backlog)
    monitor.warn_once("backlog not settled", subject,
                      fmt::format("{}: {} frames are too few for a run to forget its start: its waiting "
                                  "packets had not settled, so the intervals are widened; {}",
                                  subject, frames, more));
  if (figures.unsettled == Unsettled::age)
    monitor.warn_once(
        "age not settled", subject,
        fmt::format(
            "{}: {} frames are too few for the age to forget its start: some devices delivered nothing in a "
            "run of {} frames, so the age is too low{}; {}, unless a device never gets through",
            subject, frames, design.layout.schedule.last_frame,
            figures.age && std::isinf(figures.age->high) ? " and has no upper bound" : "", more));
}

class RunEstimator : public Estimator {
 public:
  RunEstimator(const Scenario& scenario, const Allocation& allocation, const RunDesign& runs,
               bool tries_full_buffers)
      : Estimator(scenario, allocation), design(runs), judges_(tries_full_buffers) {
    if (judges_ && design.warm_up.starts != Starts::met)
      from_full_ = design_congested_runs(scenario, allocation, design);
  }

  [[nodiscard]] Figures figures(const Tally& tally) const override {
    RunEstimates estimates = estimate_runs(tally, known, design.known);
    Figures figures = known.figures(estimates.delivery.share, estimates.delivery.loss);
    figures.throughput = estimates.throughput;
    figures.slot_throughput = scaled(figures.throughput, 1 / known.packet_sized_slots);
    figures.average_power = estimates.average_power;
    figures.delay = estimates.delay;
    figures.sends_per_packet = estimates.sends_per_packet;
    figures.age = estimates.age;
    figures.delay_distribution = std::move(estimates.delay_distribution);
    figures.unsettled = estimates.unsettled;
    figures.equivalent_frames = static_cast<double>(tally.total().frames);
    return figures;
  }
  [[nodiscard]] std::string summary(const Tally& tally, const std::string& where) const override {
    const Counts total = tally.total();
    const RunSchedule& run = design.layout.schedule;
    return fmt::format(
        "{} frames in runs of {}, each after {} to warm up, on {}; {} packets arrived and {} were delivered",
        total.frames, run.counted, run.last_frame - run.counted, where, total.active, total.decoded);
  }

  [[nodiscard]] u64 first_look(const Budget&, const Traffic&) const override { return design.first_look; }
  [[nodiscard]] u64 frames_in_unit() const override { return design.layout.group_frames(); }
  [[nodiscard]] Delivery delivery(const Tally& tally) const override {
    return estimate_delivery(tally, known, design.known);
  }
  /// A packet that is still waiting is not.
  [[nodiscard]] u64 lost(const Tally& tally) const override {
    u64 packets = 0;
    for (const RunCounts& batch : tally.runs) packets += batch.lost;
    return packets;
  }
  [[nodiscard]] double frames_id() const override {
    return design.known.run_frames * 0x1p20 + design.known.group_frames;
  }
  [[nodiscard]] double memory() const override { return design.known.settling; }
  [[nodiscard]] const RunDesign* second_start() const override { return from_full_ ? &*from_full_ : nullptr; }

  void judge(Figures& figures, const std::optional<Figures>& from_full, u64 frames,
             const std::string& subject, Monitor& monitor) const override {
    if (!judges_) return;
    if (from_full && are_apart(figures.packet_loss, from_full->packet_loss)) {
      figures.congested = std::make_shared<const Figures>(*from_full);
      monitor.warn_once(
          "bistable", subject,
          fmt::format(
              "{}: the network has two steady states: it loses {:.3g} of its packets from empty buffers, "
              "and {:.3g} from full ones; fewer attempts or a lower retry_probability would prevent the "
              "second",
              subject, figures.packet_loss.mean, from_full->packet_loss.mean));
    }
    if (design.warm_up.starts == Starts::closing) figures.unsettled = Unsettled::backlog;
    if (from_full && (!figures.congested || figures.unsettled == Unsettled::backlog))
      cover(figures, *from_full);
    warn_if_unsettled(figures, design, frames, subject, monitor);
  }

  const RunDesign design;

 private:
  bool judges_;
  std::optional<RunDesign> from_full_;
};

}  // namespace

Estimation run_estimation(const Scenario& scenario, const Allocation& allocation, Seed seed,
                          const RunDesign& design, bool tries_full_buffers) {
  Plan plan = make_run_plan(scenario, allocation, seed.stream(Role::scoring), design.layout);
  std::get<RetransmissionTables>(plan.kind).tallies_device_ages = scenario.objective.kind->spans_frames;
  return {std::make_shared<RunEstimator>(scenario, allocation, design, tries_full_buffers), std::move(plan)};
}

const RunDesign& design_of(const Estimator& of_runs) {
  return dynamic_cast<const RunEstimator&>(of_runs).design;
}

}  // namespace gfra::core
