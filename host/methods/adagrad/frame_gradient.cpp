#include "host/methods/adagrad/frame_gradient.hpp"

#include <algorithm>

#include "host/receiver/ordered_mrc.hpp"
#include "kernels/model/smoothed/exact_gradient.hpp"

namespace gfra::core {

struct FrameGradient::Frame {
  const FrameGradient& owner;
  const double* rows;
  double* gradient;

  [[nodiscard]] std::size_t device(u32 i) const { return owner.senders_[i].device; }
  [[nodiscard]] double snr(u32 i) const { return owner.senders_[i].snr; }
  [[nodiscard]] double interference(u32 i, u32 j) const {
    return owner.leakages_[device(i) * owner.devices_ + device(j)] * snr(j);
  }
  [[nodiscard]] double choice(u32 i, u32 slot) const { return rows[device(i) * owner.slots_ + slot]; }
  void add_slot_term(u32 i, u32 slot, double term) const {
    gradient[device(i) * (owner.slots_ + 1) + slot] += term;
  }
  void add_log_power_term(u32 i, double term) const { add_slot_term(i, owner.slots_, term); }
};

FrameGradient::FrameGradient(const Scenario& scenario, Smoothing smoothing, u32 most_senders)
    : devices_(scenario.devices()),
      slots_(scenario.slots),
      smoothing_(smoothing),
      scratch_(exact_scratch_size(most_senders)) {
  for (u32 a = 0; a < devices_; ++a) {
    snr_per_power_.push_back(scenario.snr(a, 1));
    for (u32 b = 0; b < devices_; ++b) leakages_.push_back(ordered_mrc::leakage(scenario, a, b));
  }
}

void FrameGradient::add_gradient(std::span<const u32> senders, std::span<const double> rows,
                                 std::span<const double> powers, std::span<double> gradient) {
  senders_.clear();
  for (const u32 device : senders) {
    const double snr = powers[device] * snr_per_power_[device];
    senders_.push_back({rank_key(snr), snr, device});
  }
  std::ranges::sort(senders_, [](const Sender& a, const Sender& b) {
    return a.rank != b.rank ? a.rank < b.rank : a.device > b.device;
  });
  Frame frame{*this, rows.data(), gradient.data()};
  ExactGradient(frame, static_cast<u32>(senders.size()), smoothing_, scratch_.data()).run(slots_);
}

}  // namespace gfra::core
