#include "host/estimators/smoothed_frame.hpp"

#include <utility>

#include "kernels/model/scalar.hpp"
#include "kernels/model/smoothed/exact_gradient.hpp"

namespace gfra::core {

SmoothedFrame::SmoothedFrame(const TrainingProblem& problem, Smoothing smoothing, const FrameList& frames)
    : view_(problem.view()), smoothing_(smoothing), strongest_(view_.slot_table.slots, kNone) {
  std::size_t capacity = 0;
  for (u32 frame = 0; frame < frames.frames(); ++frame) capacity = std::max(capacity, frames[frame].size());
  words_.resize(capacity * (2 + view_.channel.signal_words()));
  reals_.resize(capacity * 2);
  soft_.resize(capacity);
  packets_ = {words_.data(),
              reals_.data(),
              reals_.data() + capacity,
              words_.data() + capacity,
              words_.data() + 2 * capacity,
              static_cast<u32>(capacity),
              view_.channel.antennas};
}

void SmoothedFrame::add_packet(u64 step, u32 number, u32 device) {
  scalar::draw_packet(view_, step, number, device, packets_, static_cast<u32>(devices_.size()));
  devices_.push_back(device);
}

double SmoothedFrame::sampled_count() {
  const std::span slots(packets_.slot, devices_.size());
  for (u32 packet = 0; packet < slots.size(); ++packet)
    insert_ranked(packets_, strongest_[slots[packet]], packet);
  double count = 0;
  for (const u32 slot : slots)
    count += smooth_slot(packets_, smoothing_, std::exchange(strongest_[slot], kNone), soft_.data());
  devices_.clear();
  return count;
}

double SmoothedFrame::expected_count(std::span<const double> rows) {
  const auto senders = static_cast<u32>(devices_.size());
  const auto ignore = [](u32 /*device*/, u32 /*column*/, i64 /*term*/) {};
  PacketFrame<decltype(ignore)> frame{packets_, devices_.data(), rows.data(), view_.slot_table.slots, 0,
                                      0,        ignore};
  frame.rank(0, senders);
  scratch_.resize(exact_scratch_size(senders));
  const double count = ExactGradient(frame, senders, smoothing_, scratch_.data()).value(frame.slots);
  devices_.clear();
  return count;
}

}  // namespace gfra::core
