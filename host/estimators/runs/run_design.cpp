// Everything here is part of the random stream: it sets the length of the runs, and so what a seed gives.

#include "host/estimators/runs/run_design.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "host/base/limits.hpp"

namespace gfra::core {
namespace {

constexpr struct {
  double settlings = 16;       ///< In a run, so that its warm-up costs little.
  double least_frames = 1024;  ///< Likewise for its start and end.
  double most_frames = 1 << 26;
  u32 counted_per_warm = 64;  ///< A long run warms up for longer, since more is asked of it.
  u64 usual_fewest = 16;
  u64 fewest = 8;  ///< Where warming up more would take most of the work.
  u64 at_first_look = kBatches;
  double sends_worth_sharing = 4e6;
  double most_default_sends = 5e8;
  double least_congested_sends = 1e7;
} kRuns;

double wanted_run_frames(const WarmUpTrial& warm_up) {
  return std::clamp(std::max(kRuns.settlings * warm_up.settling, warm_up.frames_for_age), kRuns.least_frames,
                    kRuns.most_frames);
}

/// The largest group whose steps fit in a GPU block's shared memory, and whose buffers are few enough.
u32 largest_group_shift(const Scenario& scenario, const Allocation& allocation, double sends) {
  constexpr std::size_t kUsualPlaces = 1 << 21;
  constexpr std::size_t kMostPlaces = 1 << 23;
  constexpr double kMostSorted = 4096;
  constexpr double kMostChained = 1400;  // Of copies, with a cell as 0.4 of one.
  constexpr double kFewestCopies = 256;
  const double copies = sends * mean_copies(*scenario.traffic, allocation);
  const bool sorted = scenario.papers_receiver() && !allocation.repeats();
  const double room = sorted ? kMostSorted / copies : kMostChained / (copies + 0.4 * scenario.slots);
  u32 shift = most_group_shift(scenario, kMostPlaces);
  // A very large network takes more memory only if its steps would otherwise be nearly empty.
  const u32 usual = most_group_shift(scenario, kUsualPlaces);
  while (shift > usual && copies * (1U << shift) > kFewestCopies) --shift;
  while (shift > 0 && (1U << shift) > room && copies * (1U << shift) > 2 * kFewestCopies) --shift;
  return shift;
}

/// Smaller groups are less efficient, but can be shared among more processors.
bool worth_halving(u64 groups, double sends_in_step) {
  const double least_step = groups >= 16 ? HUGE_VAL : groups >= 4 ? 1536 : groups >= 2 ? 512 : 16;
  return sends_in_step >= least_step;
}

RunLayout lay_out(const Scenario& scenario, const Allocation& allocation, const WarmUpTrial& warm_up,
                  u64 frames, bool one_of_many) {
  const double sends = warm_up.sends_from_empty;
  const u32 least_shift = least_group_shift(*scenario.traffic);
  const u64 fewest = frames < 4 * kRuns.usual_fewest * warm_up.settling ? kRuns.fewest : kRuns.usual_fewest;
  const u64 runs =
      std::max({frames / static_cast<u64>(wanted_run_frames(warm_up)), fewest, u64{1} << least_shift});
  u32 shift =
      std::min(largest_group_shift(scenario, allocation, sends), static_cast<u32>(std::bit_width(runs)) - 1);
  const bool shared = one_of_many || sends * static_cast<double>(frames) >= kRuns.sends_worth_sharing;
  while (shared && shift > 0 && worth_halving(runs >> shift, sends * (1U << shift))) --shift;
  shift = std::max(shift, least_shift);
  const u64 groups = runs >> shift < 64 ? std::bit_floor(runs >> shift) : runs >> shift;
  const auto counted = static_cast<u32>((frames - 1) / (groups << shift) + 1);
  u32 last_frame = warm_up.settling + counted / kRuns.counted_per_warm + counted;
  // A run of whole passes over a recording closes into a true circle: see `close_device`.
  if (const u32 pass = scenario.traffic->listed.frames(); pass != 0 && pass <= last_frame)
    last_frame = (last_frame + pass - 1) / pass * pass;
  const double life = scenario.retry_rules().longest_life();
  const auto delays =
      static_cast<u32>(std::min({life, 1.0 * limits::kListedDelays, 64.0 + 8 * warm_up.settling}));
  return {shift, {last_frame, counted}, one_of_many ? 2 : delays + 1, sends};
}

KnownRuns known_runs(const Scenario& scenario, const Allocation& allocation, const RunDesign& design) {
  const Traffic& traffic = *scenario.traffic;
  return {.run_frames = 1.0 * design.layout.schedule.last_frame,
          .group_frames = static_cast<double>(design.layout.group_frames()),
          .runs_in_group = 1.0 * (1U << design.layout.group_shift),
          .devices = traffic.poisson ? 0 : 1.0 * traffic.senders(),
          .energy_unit = energy_unit(traffic, power_of_sends(scenario, allocation)),
          .retry_probability = scenario.retry_rules().retry_probability,
          .settling = 1.0 * design.warm_up.settling,
          .delay_bins = design.layout.delay_bins,
          .log_packets = traffic.from_log ? static_cast<double>(traffic.listed.devices.size()) : 0,
          .jams = design.warm_up.jams,
          .slowest_delivery = design.warm_up.slowest_delivery};
}

}  // namespace

double RunDesign::frames_to_settle() const {
  return static_cast<double>(kRuns.usual_fewest) * wanted_run_frames(warm_up);
}

RunDesign design_runs(const Scenario& scenario, const Allocation& allocation, const WarmUpTrial& warm_up,
                      u64 frames, bool one_of_many) {
  RunDesign design{lay_out(scenario, allocation, warm_up, frames, one_of_many), frames, warm_up};
  design.known = known_runs(scenario, allocation, design);
  return design;
}

RunDesign design_runs(const Scenario& scenario, const Allocation& allocation, Seed seed, const Budget& budget,
                      Monitor& monitor) {
  u64 frames = Budget{budget.frames, {}}.first_look(*scenario.traffic);
  const WarmUpTrial warm_up =
      run_warm_up_trial(scenario, allocation, seed, static_cast<double>(frames), !budget.frames, monitor);
  const double enough = std::ceil(RunDesign{.warm_up = warm_up}.frames_to_settle());
  if (!budget.frames && warm_up.heard_all)
    frames = std::max(frames, static_cast<u64>(std::min(
                                  enough, kRuns.most_default_sends / (warm_up.sends_from_empty + 1))));
  RunDesign design = design_runs(scenario, allocation, warm_up, frames);
  if (budget.adaptive()) {
    const u64 group = design.layout.group_frames();
    design.first_look = std::min((frames - 1) / group + 1,
                                 std::max<u64>(kRuns.at_first_look >> design.layout.group_shift, 1)) *
                        group;
  }
  return design;
}

RunDesign design_congested_runs(const Scenario& scenario, const Allocation& allocation,
                                const RunDesign& from_empty) {
  WarmUpTrial warm_up = from_empty.warm_up;
  const auto frames = static_cast<double>(from_empty.first_look);
  const double affordable = std::max(frames * warm_up.sends_from_empty, kRuns.least_congested_sends) /
                            (warm_up.sends_from_full + 1);
  warm_up.sends_from_empty = std::max(warm_up.sends_from_full, warm_up.sends_from_empty);
  warm_up.frames_for_age =
      std::max(warm_up.frames_for_age, kRuns.settlings * kRuns.settlings * warm_up.settling);
  RunDesign design =
      design_runs(scenario, allocation, warm_up, static_cast<u64>(std::clamp(affordable, 1.0, frames)));
  design.layout.schedule = from_full_buffers(design.layout.schedule, scenario, allocation);
  return design;
}

}  // namespace gfra::core
