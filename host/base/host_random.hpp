// Random numbers for the host's own draws: networks, starting points, the order of moves.
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <span>

#include "kernels/model/random/stream.hpp"

namespace gfra::core {

/// The draws at one address, in sequence. They use the kernels' Philox and elementary functions,
/// since the standard library's distributions differ between its versions.
class HostRandom {
 public:
  HostRandom(const Stream& stream, u64 address, u32 item = 0)
      : stream_(stream), address_(address), item_(item) {}

  u32 word();
  double uniform() { return (word() + 0.5) * 0x1p-32; }  ///< Strictly between 0 and 1.
  u32 below(u32 bound) { return static_cast<u32>((u64{word()} * bound) >> 32); }
  double exponential();
  std::complex<double> gaussian();  ///< CN(0, 1).
  double normal();

  void shuffle(std::span<u32> items) {
    for (auto left = static_cast<u32>(items.size()); left > 1; --left)
      std::swap(items[left - 1], items[below(left)]);
  }

 private:
  Stream stream_;
  u64 address_;
  u32 item_;
  u64 used_ = 0;
  std::array<u32, 4> block_{};
};

}  // namespace gfra::core
