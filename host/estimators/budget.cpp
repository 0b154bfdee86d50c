#include "host/estimators/budget.hpp"

#include <cmath>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/formats/field.hpp"

namespace gfra::core {
namespace {

/// Listed frames are replayed a whole number of times, so that each counts alike.
u64 whole_passes(u64 frames, const Traffic& traffic) {
  const u64 pass = std::max(traffic.listed.frames(), 1U);
  return (frames + pass - 1) / pass * pass;
}

std::string duration_words(double seconds) {
  for (const auto& [unit, length] :
       {std::pair{"years", 31'557'600.0}, {"days", 86'400.0}, {"hours", 3600.0}, {"minutes", 60.0}}) {
    if (seconds >= 2 * length) return fmt::format("{:.0f} {}", seconds / length, unit);
  }
  return fmt::format("{:.0f} seconds", std::ceil(seconds));
}

}  // namespace

Budget read_budget(const Field& table) {
  Budget budget;
  const std::optional<std::string> given = table.at_most_one({"frames", "precision", "relative_precision"});
  if (given == "frames") budget.frames = table["frames"].whole(1, limits::kFrames);
  if (given == "precision") budget.precision = table["precision"].number(kPrecisionRange);
  if (given == "relative_precision")
    budget.relative_precision = table[*given].number(kRelativePrecisionRange);
  return budget;
}

Sampling read_sampling(const Field& table) {
  return table["sampling"] ? static_cast<Sampling>(table["sampling"].choice(kSamplings)) : Sampling::plain;
}

Budget Budget::or_default(Sampling sampling) const {
  return given() || sampling == Sampling::plain ? *this : Budget{{}, {}, 0.05, 500'000'000};
}

u64 Budget::first_look(const Traffic& traffic) const {
  if (adaptive())
    return whole_passes(static_cast<u64>(std::clamp(1e6 / traffic.mean_active, 256.0, 4096.0)), traffic);
  if (!frames)
    return whole_passes(static_cast<u64>(std::clamp(1e9 / traffic.mean_active, 1e3, 1e6)), traffic);
  // The sum of squares of packets per frame is the first to overflow; no frame has more than all devices.
  const double most = std::min<double>(limits::kFrames, 0x1p62 / (traffic.mean_active * traffic.devices()));
  const bool independent = traffic.events.empty() && !traffic.replays();
  const double most_if_independent =
      std::min<double>(limits::kFrames, 0x1p62 / (traffic.mean_active * (traffic.mean_active + 1)));
  if (const double limit = independent ? most_if_independent : most; static_cast<double>(*frames) > limit) {
    refuse("frames = {}: over the limit of {:.3g} for this scenario; use fewer", *frames, limit);
  }
  return *frames;
}

double Budget::shortfall(const KnownQuantities& known, const Tally& tally) const {
  if (!adaptive()) return 0;
  const Delivery delivery = known.delivery(tally);
  const double wider = precision ? half_width(delivery.share) / *precision
                       : delivery.loss.mean > 0
                           ? half_width(delivery.loss) / delivery.loss.mean / relative_precision.value_or(1)
                           : HUGE_VAL;
  if (!known.steered()) return wider;
  // A run that stopped as soon as it looked precise could miss a minor cause, whose frames are rare and
  // heavy.
  constexpr double kFewestSteeredFrames = 1 << 17;
  constexpr double kFewestEffectiveFrames = 100;
  return std::max({wider, std::sqrt(kFewestSteeredFrames / static_cast<double>(tally.total().frames)),
                   std::sqrt(kFewestEffectiveFrames / effective_frames(tally))});
}

void Budget::warn_if_slow(const KnownQuantities& known, const Tally& tally, double seconds, Sampling asked,
                          const std::string& subject, Monitor& monitor) const {
  constexpr double kLongSeconds = 30;
  constexpr double kRareLoss = 1e-4;
  constexpr double kSecondsToJudge = 0.5;
  if (!relative_precision || known.steered()) return;
  const Counts total = tally.total();
  const auto lost = static_cast<double>(tally.lost());
  // The part of the width that is noise falls as 1/sqrt(n), and the allowance for unseen losses as 1/n.
  const Delivery delivery = known.delivery(tally);
  const double needed_losses = 4 / (*relative_precision * *relative_precision);
  const double times =
      lost == 0 ? needed_losses
                : std::max(needed_losses * delivery.variance / (delivery.loss.mean * delivery.loss.mean),
                           shortfall(known, tally));
  const bool gave_up = next_look(known, tally) == total.frames && reason(known, tally) == StoppedBy::frames;
  if (lost > kRareLoss * static_cast<double>(total.active) ||
      (!gave_up && (seconds < kSecondsToJudge || seconds * times < kLongSeconds)))
    return;
  monitor.warn_once(
      "too few losses", subject,
      fmt::format(
          "{}: {} of {} packets were lost, which is too few for a relative precision of {:g}. That needs {} "
          "{:.1e} plain frames, or {}{}",
          subject, tally.lost(), total.active, *relative_precision, lost == 0 ? "over" : "about",
          times * static_cast<double>(total.frames), duration_words(seconds * times),
          asked == Sampling::plain && !known.runs.used() ? "; try --sampling importance" : ""));
}

u64 Budget::next_look(const KnownQuantities& known, const Tally& tally) const {
  const u64 done = tally.total().frames;
  const double shortfall = this->shortfall(known, tally);
  const Counts total = tally.total();
  // A loss of zero can never be known to within a share of itself.
  constexpr u64 kPacketsToGiveUp = 1'000'000'000;
  const bool lossless =
      relative_precision && tally.lost() == 0 && std::max(total.active, done) >= kPacketsToGiveUp;
  if (shortfall <= 1 || lossless || (most_packets && std::max(total.active, done) >= *most_packets))
    return done;
  // Few looks, each well past the last, leave the coverage as it is. The width falls as 1/n while
  // losses are rare, and as 1/sqrt(n) after.
  const bool rare = std::min(total.decoded, tally.lost()) < 100;
  const double growth = std::clamp(rare ? shortfall : shortfall * shortfall * 1.02, 1.1, 8.0);
  const u64 unit = known.runs.used() ? known.runs.layout.group_frames() : 256;
  return done +
         static_cast<u64>(std::ceil(static_cast<double>(done) * (growth - 1) / static_cast<double>(unit))) *
             unit;
}

double Budget::likely_frames(const Traffic& traffic) const {
  constexpr double kTypicalLoss = 1e-3;
  if (relative_precision)
    return 4 / (*relative_precision * *relative_precision * kTypicalLoss * traffic.mean_active);
  return precision ? 1 / (*precision * *precision * traffic.mean_active)
                   : static_cast<double>(first_look(traffic));
}

}  // namespace gfra::core
