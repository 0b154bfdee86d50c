#include "kernels/cpu/runs.hpp"

#include <algorithm>
#include <atomic>
#include <mutex>

#include "kernels/cpu/parallel.hpp"
#include "kernels/run_tally.hpp"

namespace gfra::core::cpu {
namespace {

/// A very large network leaves some cores idle, and does not fill the memory.
unsigned groups_that_fit(const Plan& plan) {
  constexpr std::size_t kMostBytes = 512 << 20;
  const std::size_t bytes = (std::size_t{plan.devices()} << plan.traffic.tile_shift) * kBytesOfPlace;
  return static_cast<unsigned>(std::max<std::size_t>(kMostBytes / bytes, 2));
}

}  // namespace

GroupStepper::GroupStepper(const Plan& plan, const Loops& loops)
    : loops_(loops),
      plan_(plan.view(InPlace())),
      view_(plan.retransmission().view(InPlace())),
      counted_devices_(plan.counted_devices()),
      aged_devices_(plan.retransmission().tallies_device_ages ? plan.devices() : 0) {}

void GroupStepper::begin(const RunSchedule& schedule, u64 number, u64 frames) {
  const TrafficView& traffic = plan_.traffic;
  const std::size_t runs = group().runs();
  view_.schedule = schedule;
  now_ = schedule.skipped;
  buffers_.assign(places_in_group(traffic), {});
  sends_.assign(buffers_.size(), 0);
  ledgers_.assign(runs * ledgers_of_run(traffic), {});
  newest_sums_.assign(runs, 0);
  own_ = {};
  own_.delays.resize(std::size_t{view_.delay_bins} * kBatches);
  own_.devices.all.resize(counted_devices_);
  own_.device_ages.all.resize(aged_devices_);
  state_ = {number,
            frames,
            buffers_.data(),
            sends_.data(),
            ledgers_.data(),
            newest_sums_.data(),
            own_.delays.data(),
            own_.devices.data(),
            own_.device_ages.data()};
  scratch_.waiting.count = schedule.filled << traffic.tile_shift;
  u32* const waiting = scratch_.waiting.places.reserve(scratch_.waiting.count);
  u32* const retry_frames = scratch_.retry_frames.reserve(scratch_.waiting.count);
  u32* const retry_words = scratch_.retry_words.reserve(scratch_.waiting.count);
  for (u32 packet = 0; packet < scratch_.waiting.count; ++packet) {
    waiting[packet] = group().fill(packet);
    const scalar::Retry retry =
        scalar::draw_retry(plan_, view_.rules, group().tile_first(now_), now_, waiting[packet]);
    retry_frames[packet] = retry.frame;
    retry_words[packet] = retry.word;
  }
}

void GroupStepper::step() { loops_.step_runs(plan_, group(), ++now_, scratch_); }

u32 GroupStepper::longest_wait() {
  u32 frames = 0;
  for (const u32 place : waiting()) frames = std::max(frames, now_ + 1 - buffers_[place].arrived);
  return frames;
}

const Tally& GroupStepper::finish() {
  GFRA_EXPECT(frames_left() == 0);
  for (u32 sender = 0; sender < view_.senders; ++sender) group().close_device<StepSums>(sender);
  add_ledgers(plan_.traffic, state_.first_group, ledgers_, own_);
  trim_delays(own_);
  return own_;
}

RunSimulation::RunSimulation(const Plan& plan, const Loops& loops)
    : plan_(plan), loops_(loops), most_at_once_(groups_that_fit(plan)) {}

u64 RunSimulation::frames_to_fill() const {
  return plan_.frames_in_piece() * std::min(thread_count(), most_at_once_);
}

Tally RunSimulation::tally(FrameRange range) {
  constexpr std::size_t kPacketsBetweenReports = 1 << 20;
  const RunSchedule& schedule = plan_.retransmission().schedule;
  const u64 piece = plan_.frames_in_piece();
  GFRA_EXPECT(range.first % piece == 0);
  const u64 groups = (range.count + piece - 1) / piece;
  const double all_steps = static_cast<double>(groups) * schedule.last_frame;
  std::atomic<u64> steps_done = 0;
  std::mutex mutex;
  Tally total{};
  parallel_for(
      groups,
      [&](std::size_t group, unsigned /*worker*/) {
        std::unique_lock lock(mutex);
        if (spare_.empty()) spare_.push_back(std::make_unique<GroupStepper>(plan_, loops_));
        std::unique_ptr<GroupStepper> stepper = std::move(spare_.back());
        spare_.pop_back();
        lock.unlock();
        stepper->begin(schedule, range.first / piece + group, range.count - group * piece);
        while (stepper->frames_left() != 0) {
          u32 steps = 0;
          for (std::size_t work = 0; work < kPacketsBetweenReports && stepper->frames_left() != 0; ++steps) {
            stepper->step();
            work += stepper->delivered().size() + stepper->failed().size() + stepper->waiting().size() +
                    kMaxGroupRuns;
          }
          steps_done += steps;
          if (stepper->frames_left() != 0) on_progress(static_cast<double>(steps_done) / all_steps);
        }
        lock.lock();
        total += stepper->finish();
        spare_.push_back(std::move(stepper));
      },
      most_at_once_);
  return total;
}

}  // namespace gfra::core::cpu
