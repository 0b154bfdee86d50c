// How random numbers are addressed. There is no generator state anywhere in gfra: a draw is
// Philox4x32-10 of (frame, item, purpose, block) under a key that comes from the seed. Retries alone take
// the half-size Philox2x32-10: see `draw_pair`.
#pragma once

#include "kernels/model/portable.hpp"

namespace gfra::core {

/// Raise this whenever a seed would give other frames. Sweep folders refuse to mix versions.
inline constexpr int kStreamVersion = 1;

/// What a draw is for. Allocations see the same activity and channels because these are apart.
enum class Purpose : std::uint8_t { activity, event, wake, slot, channel, host, link, copies, proposal };

/// Independent uses of one seed. Scoring and training never share a frame.
enum class Role : std::uint8_t {
  scoring,
  traffic,
  learning,
  start,
  miss,
  false_alarm,
  search,
  network,
  correction,
  model,
  warm_up
};

inline constexpr int kPhiloxRounds = 10;
/// What a round multiplies the first and the third word by.
inline constexpr u32 kPhiloxFirstFactor = 0xD2511F53;
inline constexpr u32 kPhiloxThirdFactor = 0xCD9E8D57;
/// Likewise, where a block has two words.
inline constexpr u32 kPhiloxPairFactor = 0xD256D193;

/// A Philox key with its schedule worked out, so that vector code only has to broadcast it.
struct Stream {
  u32 round_keys[kPhiloxRounds][2];
};

constexpr Stream stream_from_key(u32 low, u32 high) {
  Stream stream{};
  for (auto& keys : stream.round_keys) {
    keys[0] = low;
    keys[1] = high;
    low += 0x9E3779B9;
    high += 0xBB67AE85;
  }
  return stream;
}

/// SplitMix64's output function: a bijection that scatters neighbouring integers.
constexpr u64 scramble(u64 x) {
  x += 0x9E3779B97F4A7C15;
  x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
  x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
  return x ^ (x >> 31);
}

/// The user's seed, and which of several channel draws is being run under it.
struct Seed {
  u64 value = 1;
  u64 draw = 0;

  [[nodiscard]] constexpr Stream stream(Role role) const {
    const u64 key = scramble(scramble(scramble(value) + draw) + static_cast<u64>(role));
    return stream_from_key(static_cast<u32>(key), static_cast<u32>(key >> 32));
  }
};

/// Chances are integers out of kCertain: a thing happens when a uniform word is below its limit.
inline constexpr u32 kCertain = 0x7fffffff;

}  // namespace gfra::core
