#include "host/base/host_random.hpp"

#include <numbers>
#include <stdexcept>

#include "kernels/model/scalar.hpp"

namespace gfra::core {

u32 HostRandom::word() {
  if (used_ % 4 == 0) {
    if (used_ / 4 >= 1U << 24) throw std::logic_error("too many draws at one address");
    const scalar::Draw random = scalar::draw(stream_, scalar::frames_at(address_, 0), Purpose::host, item_,
                                             static_cast<u32>(used_ / 4));
    std::ranges::copy(random.words, block_.begin());
  }
  return block_[used_++ % 4];
}

double HostRandom::exponential() { return scalar::exponential(word()); }

std::complex<double> HostRandom::gaussian() {
  const double amplitude = std::sqrt(exponential());
  const scalar::Complex phase = scalar::phasor(word());
  return {amplitude * phase.re, amplitude * phase.im};
}

double HostRandom::normal() { return gaussian().real() * std::numbers::sqrt2; }

}  // namespace gfra::core
