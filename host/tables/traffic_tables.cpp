// Lays traffic out for sampling. Everything here is part of the random stream: a change that moves a
// segment's edge changes what a seed gives, and calls for a new kStreamVersion.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/statistics/quantiles.hpp"
#include "host/tables/tables.hpp"

namespace gfra::core {
namespace {

/// Tiles hold up to this many packets: enough to fill vectors and blocks, few enough to stay in cache.
constexpr double kTilePackets = 4096;
/// Candidates in a segment's walk. Longer walks end more evenly across lanes; shorter ones feed more threads.
constexpr double kSegmentCandidates = 96;
/// Gaps come from 24-bit floats. Rarer members are walked at this rate and thinned.
constexpr double kLeastRate = 0x1p-18;

u32 limit_of(double probability) { return static_cast<u32>(std::llround(probability * kCertain)); }

std::vector<u32> likeliest_first(std::span<const double> probabilities) {
  std::vector<u32> order(probabilities.size());
  std::iota(order.begin(), order.end(), 0);
  if (order.size() > kSmallNetwork)
    std::ranges::stable_sort(order, std::greater(), [&](u32 member) { return probabilities[member]; });
  return order;
}

/// `probabilities` fall, and are above zero.
PopulationTables cut_into_segments(std::span<const double> probabilities, u32 tile_shift, double candidates) {
  PopulationTables tables;
  const auto members = static_cast<u32>(probabilities.size());
  for (u32 first = 0; first < members;) {
    const double rate = std::max(probabilities[first], kLeastRate);
    const auto size = static_cast<u32>(
        std::clamp(std::round(candidates / (rate * (1U << tile_shift))), 1.0, 1.0 * (members - first)));
    tables.first.push_back(first);
    tables.trials.push_back(size << tile_shift);
    tables.mean_gap.push_back(rate == 1 ? 0 : static_cast<float>(-1 / std::log1p(-rate)));
    for (const u32 end = first + size; first < end; ++first)
      tables.limits.push_back(limit_of(probabilities[first] / rate));
  }
  return tables;
}

/// `probabilities` fall, unless `by_word`, when each member draws a word of its own and needs no segment.
PopulationTables population(std::span<const double> probabilities, u32 tile_shift, bool by_word) {
  PopulationTables tables;
  if (by_word) {
    std::ranges::transform(probabilities, std::back_inserter(tables.limits), limit_of);
    return tables;
  }
  // Segments fill whole vectors: they start a little short, and are lengthened until they fit.
  const std::span possible(probabilities.begin(), std::ranges::find(probabilities, 0.0));
  double total = 0;
  for (const double probability : possible) total += std::max(probability, kLeastRate) * (1U << tile_shift);
  const auto segments =
      static_cast<std::size_t>(std::max(std::round(total / kSegmentCandidates / kMaxLanes), 1.0)) * kMaxLanes;
  double candidates = total / static_cast<double>(segments);
  do {
    candidates *= 1.03;
    tables = cut_into_segments(possible, tile_shift, candidates);
  } while (tables.first.size() > segments);
  tables.first.resize(segments);
  tables.trials.resize(segments);
  tables.mean_gap.resize(segments);
  tables.limits.resize(probabilities.size());
  return tables;
}

void add_events(const Traffic& traffic, std::span<const u32> position, TrafficTables& tables) {
  std::vector<const Event*> events;
  events.reserve(traffic.events.size());
  for (const Event& event : traffic.events) events.push_back(&event);
  std::ranges::stable_sort(events, std::greater(), &Event::probability);
  std::vector<double> chances;
  tables.event_offsets.push_back(0);
  for (const Event* event : events) {
    chances.push_back(event->probability);
    tables.wake_limits.push_back(limit_of(event->wake_probability));
    for (const u32 device : event->devices) tables.event_members.push_back(position[device]);
    tables.event_offsets.push_back(static_cast<u32>(tables.event_members.size()));
  }
  tables.event_members.resize(tables.event_members.size() + kMaxLanes);
  tables.firing = population(chances, tables.tile_shift, traffic.devices() <= kSmallNetwork);
}

void add_replay(const Traffic& traffic, bool as_lists, TrafficTables& tables) {
  const FrameList& listed = traffic.listed;
  tables.replay_frames = listed.frames();
  tables.replay_blocks = traffic.blocks();
  if (as_lists) {
    tables.replay_offsets = listed.offsets;
    tables.replay_devices = listed.devices;
    return;
  }
  // The first frames come again at the end, so that a vector can be loaded from any row.
  for (u32 frame = 0; frame < listed.frames() + kMaxFrameLanes; ++frame) {
    u64 mask = 0;
    for (const u32 device : listed[frame % listed.frames()]) mask |= u64{1} << device;
    tables.masks_low.push_back(static_cast<u32>(mask));
    tables.masks_high.push_back(static_cast<u32>(mask >> 32));
  }
}

/// As many devices as a word can call for, and enough for a large network, whose sampler lists the packets.
void add_poisson(double mean, TrafficTables& tables) {
  for (u32 senders = 1; senders <= kSmallNetwork + 1 || tables.poisson_limits.back() < kCertain; ++senders)
    tables.poisson_limits.push_back(limit_of(poisson_chance_below(mean, senders)));
  tables.user_index.all.assign(tables.poisson_limits.size(), 0);
}

TrafficTables tables_for_tiles(const Traffic& traffic, u32 tile_shift, bool replays_as_lists) {
  TrafficTables tables;
  tables.mean_active = traffic.mean_active;
  tables.tile_shift = tile_shift;
  if (traffic.poisson) {
    add_poisson(traffic.mean_active, tables);
    return tables;
  }
  if (traffic.replays()) {
    tables.user_index.all.resize(traffic.devices());
    std::iota(tables.user_index.all.begin(), tables.user_index.all.end(), 0);
    add_replay(traffic, replays_as_lists, tables);
    return tables;
  }
  tables.user_index.all = likeliest_first(traffic.independent);
  std::vector<double> sorted(traffic.devices());
  std::vector<u32> position(traffic.devices());
  for (KernelDevice device; tables.user_index.has(device); ++device) {
    sorted[device.index] = traffic.independent[tables.user_index[device]];
    position[tables.user_index[device]] = device.index;
  }
  tables.independent = population(sorted, tables.tile_shift, traffic.devices() <= kSmallNetwork);
  if (!traffic.events.empty()) add_events(traffic, position, tables);
  return tables;
}

}  // namespace

u32 tile_shift_for(double mean_active) {
  u32 shift = 0;
  // The allowance keeps a load that is a power of two from flipping on its last bit.
  while (shift < kMaxTileShift && mean_active * (2U << shift) <= kTilePackets * 1.01) ++shift;
  return shift;
}

TrafficTables traffic_tables(const Traffic& traffic) {
  return tables_for_tiles(traffic, tile_shift_for(traffic.mean_active), traffic.devices() > kSmallNetwork);
}

TrafficTables traffic_tables_of_runs(const Traffic& traffic, u32 group_shift, u32 ring_frames) {
  TrafficTables tables = tables_for_tiles(traffic, group_shift, true);
  if (!traffic.poisson) return tables;
  tables.user_index.all.resize(tables.user_index.all.size() * ring_frames);
  tables.poisson_limits.resize(tables.user_index.size(), kCertain);
  return tables;
}

}  // namespace gfra::core
