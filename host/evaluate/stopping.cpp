#include "host/evaluate/stopping.hpp"

#include <fmt/format.h>

namespace gfra::core {
namespace {

std::string duration_words(double seconds) {
  for (const auto& [unit, length] :
       {std::pair{"years", 31'557'600.0}, {"days", 86'400.0}, {"hours", 3600.0}, {"minutes", 60.0}}) {
    if (seconds >= 2 * length) return fmt::format("{:.0f} {}", seconds / length, unit);
  }
  return fmt::format("{:.0f} seconds", std::ceil(seconds));
}

}  // namespace

double StoppingRule::shortfall(const Tally& tally) const {
  if (!budget.adaptive()) return 0;
  const Delivery delivery = estimator.delivery(tally);
  const double wider = budget.precision         ? half_width(delivery.share) / *budget.precision
                       : delivery.loss.mean > 0 ? half_width(delivery.loss) / delivery.loss.mean /
                                                      budget.relative_precision.value_or(1)
                                                : HUGE_VAL;
  return std::max(wider, estimator.least_shortfall(tally));
}

u64 StoppingRule::next_look(const Tally& tally) const {
  constexpr u64 kPacketsToGiveUp = 1'000'000'000;  // A loss of zero can never be known to a share of itself.
  const Counts total = tally.total();
  const double wider = shortfall(tally);
  const u64 spent = std::max(total.active, total.frames);
  const bool lossless = budget.relative_precision && estimator.lost(tally) == 0 && spent >= kPacketsToGiveUp;
  if (wider <= 1 || lossless || (budget.most_packets && spent >= *budget.most_packets)) return total.frames;
  // Few looks, each well past the last, leave the coverage as it is. The width falls as 1/n while
  // losses are rare, and as 1/sqrt(n) after.
  const bool rare = std::min(total.decoded, estimator.lost(tally)) < 100;
  const double growth = std::clamp(rare ? wider : wider * wider * 1.02, 1.1, 8.0);
  const u64 unit = estimator.frames_in_unit();
  const double more = static_cast<double>(total.frames) * (growth - 1);
  return total.frames + static_cast<u64>(std::ceil(more / static_cast<double>(unit))) * unit;
}

void StoppingRule::warn_if_slow(const Tally& tally, double seconds, Sampling asked,
                                const std::string& subject, Monitor& monitor) const {
  constexpr double kLongSeconds = 30;
  constexpr double kRareLoss = 1e-4;
  constexpr double kSecondsToJudge = 0.5;
  if (!budget.relative_precision || estimator.sampling() == Sampling::importance) return;
  const double wanted = *budget.relative_precision;
  const Counts total = tally.total();
  const u64 lost = estimator.lost(tally);
  // The part of the width that is noise falls as 1/sqrt(n), and the allowance for unseen losses as 1/n.
  const Delivery delivery = estimator.delivery(tally);
  const double needed_losses = 4 / (wanted * wanted);
  const double times =
      lost == 0 ? needed_losses
                : std::max(needed_losses * delivery.variance / (delivery.loss.mean * delivery.loss.mean),
                           shortfall(tally));
  const bool gave_up = next_look(tally) == total.frames && reason(tally) == StoppedBy::frames;
  if (static_cast<double>(lost) > kRareLoss * static_cast<double>(total.active) ||
      (!gave_up && (seconds < kSecondsToJudge || seconds * times < kLongSeconds)))
    return;
  monitor.warn_once(
      "too few losses", subject,
      fmt::format(
          "{}: {} of {} packets were lost, which is too few for a relative precision of {:g}. That needs {} "
          "{:.1e} plain frames, or {}{}",
          subject, lost, total.active, wanted, lost == 0 ? "over" : "about",
          times * static_cast<double>(total.frames), duration_words(seconds * times),
          asked == Sampling::plain && estimator.has_common_frames() ? "; try --sampling importance" : ""));
}

void StoppingRule::warn_of_shortfalls(const Traffic& traffic, const Evaluation& result,
                                      const std::string& subject, Monitor& monitor) const {
  if (budget.relative_precision && result.stopped_by == StoppedBy::frames &&
      estimator.lost(result.tally) == 0) {
    monitor.warn_once(
        "no loss", subject,
        fmt::format("{}: none of {} packets was lost, so the loss has only a bound and no relative "
                    "precision; for a tighter bound, use --frames",
                    subject, result.tally.total().active));
  }
  if (const double reached = half_width(result.figures.normalized_throughput);
      traffic.from_log && reached > budget.precision.value_or(1)) {
    monitor.warn_once(
        "short log", subject,
        fmt::format("{}: the log's {} held-out frames allow a precision of only {:.2g}; a longer log would "
                    "help, more simulated frames would not",
                    subject, traffic.listed.frames(), reached));
  }
}

}  // namespace gfra::core
