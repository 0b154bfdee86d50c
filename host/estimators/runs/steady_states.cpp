#include "host/estimators/runs/steady_states.hpp"

#include <fmt/format.h>

#include <cmath>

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

}  // namespace

void judge_steady_states(Figures& figures, const std::optional<Figures>& from_full, const RunDesign& design,
                         u64 frames, const std::string& subject, Monitor& monitor) {
  if (from_full && are_apart(figures.packet_loss, from_full->packet_loss)) {
    figures.congested = std::make_shared<const Figures>(*from_full);
    monitor.warn_once(
        "bistable", subject,
        fmt::format(
            "{}: the network has two steady states: it loses {:.3g} of its packets from empty buffers, "
            "and {:.3g} from full ones; fewer attempts or a lower retry_probability would prevent the second",
            subject, figures.packet_loss.mean, from_full->packet_loss.mean));
  }
  if (design.pilot.starts == Starts::closing) figures.unsettled = Unsettled::backlog;
  if (from_full && (!figures.congested || figures.unsettled == Unsettled::backlog))
    cover(figures, *from_full);
  warn_if_unsettled(figures, design, frames, subject, monitor);
}

}  // namespace gfra::core
