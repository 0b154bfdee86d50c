// Retransmissions on the card. A block takes a group of runs through many frames in one launch, so a step
// costs a few barriers and no launch. The tile is sampled and decoded just as it is without retransmissions.
//
// Buffers, and the list of packets that wait, stay in global memory. So a block that has no room for some
// step simply stops there, and the same kernel with its tile in global memory carries on.
#pragma once

#include "kernels/cuda/round_tile.cuh"
#include "kernels/cuda/shared_tile.cuh"
#include "kernels/model/retransmission/run_step.hpp"

namespace gfra::core::cuda {

struct GroupProgress {
  u32 frames;   ///< That are done.
  u32 waiting;  ///< After the last of those.
  u32 copies;   ///< If the next step has been tried and did not fit, about how many it has. Otherwise zero.
};

struct alignas(16) WaitingPacket {
  u32 place;
  u32 arrived;  ///< Only a deadline needs it.
  scalar::Retry retry;
};

struct RunWork {
  RetransmissionView view;
  RunState state;
  u32 groups;
  GroupProgress* progress;
  WaitingPacket* waiting;  ///< [group][frame % 2][packet]: a step reads one list and writes the other.
  WokenBits woken;
  u32 team;                 ///< See TileOfRuns.
  u32 steps = 0;            ///< The most that a group takes in this launch.
  bool stuck_only = false;  ///< Leave out the groups whose last step fitted.

  [[nodiscard]] __device__ WaitingPacket* waiting_after(const TrafficView& traffic, u32 group,
                                                        u32 frame) const {
    return waiting + std::size_t{2 * group + frame % 2} * places_in_group(traffic);
  }
};

/// See RunStep. Shared memory adds only 32 bits at a time, so the wide sums carry by hand.
struct SharedStepSums {
  static constexpr bool kAddsFreely = false;
  static constexpr u32 kLeastSums = 1;

  u32 low[kStepFields][kMaxGroupRuns];
  u32 high[kStepFields - kWaited][kMaxGroupRuns];

  __device__ void add(u32 run, StepField field, u32 amount) {
    const u32 before = atomicAdd(&low[field][run], amount);
    if (field >= kWaited && before + amount < amount) atomicAdd(&high[field - kWaited][run], 1U);
  }
  __device__ u64 take(u32 run, StepField field) {
    u64 sum = low[field][run];
    low[field][run] = 0;
    if (field < kWaited) return sum;
    sum += u64{high[field - kWaited][run]} << 32;
    high[field - kWaited][run] = 0;
    return sum;
  }
  __device__ static u64 add_to(u64& sum, u64 amount) { return atomicAdd(&sum, amount); }
};

/// A block's group of runs. All its threads call each public method together.
class BlockRuns {
 public:
  using Step = RunStep<SharedStepSums>;
  using Sampler = TileSampler<TileBlock, TileOfRuns, Step>;

  /// What lasts from step to step is in here, and so takes no registers from the receivers.
  struct Storage {
    SharedStepSums sums;
    GroupProgress progress;
    u32 group;
    u32 last_frame;  ///< Of this launch.
    u32 will_wait;
    u32 team;  ///< The work's. Read from there, all that follows from it would be kept in registers.
  };

  __device__ BlockRuns(const PlanView& plan, const RunWork& work, Storage& storage)
      : plan_(plan), work_(work), own_(storage) {}

  /// Calls `take_step()` for each frame of each of the block's groups. That returns whether the step fitted.
  __device__ __forceinline__ void for_each_step(const auto& take_step) const {
    if (threadIdx.x == 0) own_.group = blockIdx.x;
    for (__syncthreads(); own_.group < work_.groups; __syncthreads()) {
      load_group();
      while (own_.progress.frames < own_.last_frame && take_step()) {
      }
      __syncthreads();
      if (threadIdx.x != 0) continue;
      work_.progress[own_.group] = own_.progress;
      own_.group += gridDim.x;
    }
  }

  /// Lists the frame's arrivals that are let in, and the waiting packets that are sent again. It is called
  /// after a barrier and ends with one.
  __device__ __forceinline__ Sampler list_sends(PacketList list, SamplerStorage& storage) const {
    const Step step = this->step(own_.progress.copies == 0);
    const Sampler sampler(plan_, work_.woken,
                          {{step.tile_first(), 1U << plan_.traffic.tile_shift}, own_.team}, list, storage,
                          step);
    sampler.sample();
    __syncthreads();
    send_waiting(step, list);
    __syncthreads();
    if (work_.woken.words != 0) clear_woken(sampler, *list.count);
    return sampler;
  }

  /// For each run and for the one past the last: the `packets` that earlier runs have sent. A run's own are
  /// the difference of two of these.
  __device__ void count_sends_before(u32 run, u32 packets) const {
    if (run < 1U << plan_.traffic.tile_shift) step(true).count_sends(run, 0 - packets);
    if (run != 0) step(true).count_sends(run - 1, packets);
  }

  /// Settles the `packets` that were sent, and ends the frame. A warp takes packets that are far apart in the
  /// list, since neighbours may be of one run and would queue for its sums.
  __device__ __forceinline__ void settle(u32 packets, const auto& place_of, const auto& decoded) const {
    const Step step = this->step(true);
    const PacketBuffer* const buffers = group().buffers();
    const u32 frame = now();
    const u64 first = step.tile_first();
    WaitingPacket* const next = work_.waiting_after(plan_.traffic, own_.group, frame);
    const u32 stride = (packets / kWarp + 1) | 1;
    GFRA_NO_UNROLL
    for (u32 turn = threadIdx.x / kWarp; turn < stride; turn += kTileThreads / kWarp) {
      const u32 packet = lane_in_warp() * stride + turn;
      if (packet >= packets) continue;
      const u32 place = place_of(packet);
      if (decoded(packet)) {
        step.deliver(place);
        continue;
      }
      const u32 arrived = work_.view.rules.deadline != kNone ? buffers[place].arrived : frame;
      if (scalar::may_retry(work_.view.rules, arrived, step.fail(place), frame)) {
        wait(next, {place, arrived, scalar::draw_retry(plan_, work_.view.rules, first, frame, place)});
      } else {
        step.give_up(place);
      }
    }
    __syncthreads();
    if (threadIdx.x < 1U << plan_.traffic.tile_shift) step.end_frame(threadIdx.x);
    if (threadIdx.x == 0) {
      own_.progress = {frame, own_.will_wait, 0};
      own_.will_wait = 0;
    }
    __syncthreads();
  }

  /// For a step that does not fit.
  __device__ void abandon_step(u32 copies) const {
    __syncthreads();
    if (threadIdx.x == 0) own_.progress.copies = copies;
  }

  [[nodiscard]] __device__ Step step(bool counts_drops) const {
    return {group(), now(), own_.sums, counts_drops};
  }

 private:
  [[nodiscard]] __device__ u32 now() const { return own_.progress.frames + 1; }
  [[nodiscard]] __device__ RunGroup group() const {
    return {plan_.traffic, work_.view, work_.state, own_.group};
  }

  __device__ void load_group() const {
    GFRA_NO_UNROLL
    for (u32 field = 0; threadIdx.x < kMaxGroupRuns && field < kStepFields; ++field)
      static_cast<void>(own_.sums.take(threadIdx.x, static_cast<StepField>(field)));
    if (threadIdx.x == 0) {
      const GroupProgress progress = own_.progress = work_.progress[own_.group];
      const u32 steps = work_.stuck_only && progress.copies == 0 ? 0 : work_.steps;
      own_.last_frame = scalar::min(progress.frames + steps, work_.view.schedule.last_frame);
      own_.will_wait = 0;
      own_.team = work_.team;
    }
    __syncthreads();
  }

  __device__ void wait(WaitingPacket* next, const WaitingPacket& packet) const {
    next[atomicAdd(&own_.will_wait, 1U)] = packet;
  }

  __device__ __forceinline__ void send_waiting(const Step& step, PacketList list) const {
    const WaitingPacket* const waiting = work_.waiting_after(plan_.traffic, own_.group, own_.progress.frames);
    const u32* const sends = group().sends();
    const u32 count = own_.progress.waiting;
    const u32 frame = now();
    const RetransmissionRules& rules = work_.view.rules;
    WaitingPacket* const next = work_.waiting_after(plan_.traffic, own_.group, frame);
    GFRA_NO_UNROLL
    for (u32 item = threadIdx.x; item < count; item += kTileThreads) {
      const WaitingPacket packet = waiting[item];
      const bool replaced = !rules.keeps && sends[packet.place] == 0;
      if (!replaced && packet.retry.frame == frame) {
        if (const u32 at = atomicAdd(list.count, 1U); at < list.capacity)
          list.write(at, packet.place, packet.retry.word);
      } else if (!replaced && !scalar::meets_deadline(rules, packet.arrived, frame)) {
        wait(next, packet);
      } else {
        step.drop(packet.place);
      }
    }
  }

  /// An arrival that was turned away is not in the list, but its device has a packet that was waiting.
  __device__ void clear_woken(const Sampler& sampler, u32 packets) const {
    sampler.clear_woken(packets);
    const WaitingPacket* const waiting = work_.waiting_after(plan_.traffic, own_.group, own_.progress.frames);
    GFRA_NO_UNROLL
    for (u32 packet = threadIdx.x; work_.view.rules.keeps && packet < own_.progress.waiting;
         packet += kTileThreads)
      sampler.clear_woken_at(waiting[packet].place);
  }

  const PlanView& plan_;
  const RunWork& work_;
  Storage& own_;
};

/// Buffers start as zeros. This adds the packets of a full start.
__global__ void __launch_bounds__(kThreads)
    begin_runs(const __grid_constant__ PlanView plan, const __grid_constant__ RunWork work) {
  const TrafficView& traffic = plan.traffic;
  const RunSchedule& schedule = work.view.schedule;
  const u32 packets = schedule.filled << traffic.tile_shift;
  for (u32 group = blockIdx.x; group < work.groups; group += gridDim.x) {
    if (threadIdx.x == 0) work.progress[group] = {schedule.skipped, packets, 0};
    const RunGroup runs{traffic, work.view, work.state, group};
    for (u32 packet = threadIdx.x; packet < packets; packet += kThreads) {
      const u32 place = runs.fill(packet);
      work.waiting_after(traffic, group, schedule.skipped)[packet] = {
          place, runs.buffers()[place].arrived,
          scalar::draw_retry(plan, work.view.rules, runs.tile_first(schedule.skipped), schedule.skipped,
                             place)};
    }
  }
}

/// For the paper's model.
__global__ void __launch_bounds__(kTileThreads, 2)
    step_shared_tiles(const __grid_constant__ PlanView plan, const __grid_constant__ SharedTileLayout layout,
                      const __grid_constant__ RunWork work) {
  static constexpr u32 kFailed = 1U << 31;  // Above any place.
  __shared__ SharedTile tile;
  __shared__ BlockRuns::Storage storage;
  const BlockRuns runs(plan, work, storage);
  runs.for_each_step([&] {
    layout.clear(tile);
    __syncthreads();
    const BlockRuns::Sampler sampler = runs.list_sends(tile.list(), tile.sampler);
    const bool fitted = sort_and_decode(
        plan, layout, tile, sampler.first_frame(), 1, [&](u32 packet) { return sampler.slot_of(packet); },
        [&](u32 run, u32 packets_before) { runs.count_sends_before(run, packets_before); },
        [&](const LaneOutcome& own) {
          if (!own.decoded) tile.places[own.packet] |= kFailed;
        });
    if (fitted) {
      runs.settle(
          tile.packets, [&](u32 packet) { return tile.places[packet] % kFailed; },
          [&](u32 packet) { return tile.places[packet] < kFailed; });
    } else {
      runs.abandon_step(tile.packets);
    }
    return fitted;
  });
}

/// For any receiver, and for repetition. See `simulate_rounds`.
template <Memory kMemory>
__global__ void __launch_bounds__(kTileThreads, 2)
    step_rounds(const __grid_constant__ PlanView plan, const __grid_constant__ RoundLayout layout,
                const __grid_constant__ RunWork work, u32* workspace) {
  using Tile = RoundTile<kMemory>;
  __shared__ SamplerStorage sampler_storage;
  __shared__ RoundCounters counters;
  __shared__ BlockRuns::Storage storage;
  u32* const memory = Tile::memory_of_block(layout, workspace);
  const BlockRuns runs(plan, work, storage);
  runs.for_each_step([&] {
    const Tile tile(plan, layout, reinterpret_cast<std::byte*>(memory), counters,
                    {runs.step(true).tile_first()}, 0);
    const BlockRuns::Sampler sampler = runs.list_sends(tile.list(), sampler_storage);
    const u32 copies = tile.decode(
        counters.packets, [&](u32 packet) { return sampler.word_of(packet); },
        [&](u32 packet) { return sampler.slot_of(packet); });
    if (copies == 0) {
      GFRA_NO_UNROLL
      for (u32 packet = threadIdx.x; packet < counters.packets; packet += kTileThreads)
        runs.step(true).count_sends(tile.list().places[packet], 1);
      runs.settle(
          counters.packets, [&](u32 packet) { return tile.list().places[packet]; },
          [&](u32 packet) { return tile.recovered(packet); });
    } else {
      runs.abandon_step(copies);
    }
    return copies == 0;
  });
}

/// A thread to each device of each group.
__global__ void __launch_bounds__(kThreads)
    close_runs(const __grid_constant__ TrafficView traffic, const __grid_constant__ RunWork work) {
  const u64 items = u64{work.groups} * work.view.senders;
  for (u64 item = thread_in_grid(); item < items; item += u64{gridDim.x} * kThreads)
    RunGroup{traffic, work.view, work.state, static_cast<u32>(item / work.view.senders)}
        .close_device<SharedStepSums>(static_cast<u32>(item % work.view.senders));
}

}  // namespace gfra::core::cuda
