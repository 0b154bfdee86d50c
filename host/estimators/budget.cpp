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

double Budget::likely_frames(const Traffic& traffic) const {
  constexpr double kTypicalLoss = 1e-3;
  if (relative_precision)
    return 4 / (*relative_precision * *relative_precision * kTypicalLoss * traffic.mean_active);
  return precision ? 1 / (*precision * *precision * traffic.mean_active)
                   : static_cast<double>(first_look(traffic));
}

}  // namespace gfra::core
