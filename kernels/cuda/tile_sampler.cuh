// A block lists the packets of a tile: a segment to a thread, and a fired event to a warp.
#pragma once

#include "kernels/cuda/runtime.cuh"
#include "kernels/model/scalar.hpp"

namespace gfra::core::cuda {

/// A list that a block's threads append to. It keeps counting when it is full.
struct Arrivals {
  u32* count;  ///< In shared memory.
  u32 capacity;
  u32* member;
  u32* frame;
  u32* word;  ///< In a small network, the slot itself.

  __device__ void push(u32 its_member, u32 its_frame, u32 its_word) const {
    const u32 at = atomicAdd(count, 1U);
    if (at >= capacity) return;
    member[at] = its_member;
    frame[at] = its_frame;
    word[at] = its_word;
  }
};

struct TileSampler {
  const PlanView& plan;
  u64 first;
  Arrivals packets;
  Arrivals fired;
  u32* woken;  ///< With events: a bit for each device and frame, all clear between tiles.

  __device__ void sample() const {
    if (plan.traffic.small()) {
      choose_frames();
    } else if (plan.traffic.replay.frames != 0) {
      replay_frames();
    } else {
      walk<Purpose::activity>(plan.traffic.independent);
      if (plan.traffic.events.count != 0) wake_groups();
    }
  }

  [[nodiscard]] __device__ u32 slot_of(u32 packet) const {
    if (plan.traffic.small()) return packets.word[packet];
    const u32 device = packets.member[packet];
    const u32 word =
        plan.traffic.reuses_word()
            ? packets.word[packet]
            : scalar::slot_word(plan.stream, scalar::frames_at(first, packets.frame[packet]), device);
    return scalar::pick_slot(plan.slot_table, device, word);
  }

  __device__ void forget(u32 device, u32 frame) const {
    if (woken != nullptr) atomicExch(&woken[bit_of(device, frame) / 32], 0U);
  }

 private:
  [[nodiscard]] __device__ u32 frames() const { return 1U << plan.traffic.tile_shift; }
  [[nodiscard]] __device__ u64 bit_of(u32 device, u32 frame) const {
    return (u64{device} << plan.traffic.tile_shift) + frame;
  }

  /// A device that is woken twice in a frame still sends once.
  __device__ void send(u32 device, u32 frame, u32 word) const {
    if (woken != nullptr) {
      const u64 bit = bit_of(device, frame);
      if (((atomicOr(&woken[bit / 32], 1U << (bit % 32)) >> (bit % 32)) & 1) != 0) return;
    }
    packets.push(device, frame, word);
  }

  template <Purpose kPurpose>
  __device__ void walk(const PopulationView& population) const {
    for (u32 segment = threadIdx.x; segment < population.segments; segment += kThreads) {
      scalar::SegmentWalk segment_walk(population, segment, plan.traffic.tile_shift);
      while (segment_walk.unfinished()) {
        scalar::Candidate candidates[4];
        segment_walk.advance(plan.stream, first, kPurpose, candidates);
        GFRA_UNROLL
        for (const scalar::Candidate& at : candidates) {
          const u32 member = scalar::member_at(at.place, plan.traffic.tile_shift);
          const u32 frame = scalar::frame_at(at.place, plan.traffic.tile_shift);
          if (!at.inside || !(at.safe || scalar::keeps(population, member, at.word))) continue;
          if constexpr (kPurpose == Purpose::event) {
            fired.push(member, frame, 0);
          } else {
            send(member, frame, at.word);
          }
        }
      }
    }
  }

  __device__ void wake_groups() const {
    const EventsView& events = plan.traffic.events;
    walk<Purpose::event>(events.firing);
    __syncthreads();
    const u32 firings = scalar::min(*fired.count, fired.capacity);
    for (u32 firing = threadIdx.x / kWarp; firing < firings; firing += kThreads / kWarp) {
      const u32 event = fired.member[firing];
      const u32 frame = fired.frame[firing];
      const u32 end = events.offsets[event + 1];
      for (u32 entry = events.offsets[event] + threadIdx.x % kWarp; entry < end; entry += kWarp) {
        if (scalar::wakes(plan.stream, scalar::frames_at(first, frame), entry, events.wake_limits[event])) {
          send(events.members[entry], frame, 0);
        }
      }
    }
  }

  __device__ void replay_frames() const {
    const ReplayView& replay = plan.traffic.replay;
    for (u32 frame = threadIdx.x / kWarp; frame < frames(); frame += kThreads / kWarp) {
      const auto row = static_cast<u32>((first + frame) % replay.frames);
      for (u32 entry = replay.offsets[row] + threadIdx.x % kWarp; entry < replay.offsets[row + 1];
           entry += kWarp) {
        packets.push(replay.devices[entry], frame, 0);
      }
    }
  }

  /// A small network whose signals are too large for the frame kernel.
  __device__ void choose_frames() const {
    const scalar::PacketRecords members{{dynamic_shared() + threadIdx.x, kThreads}, 1};
    for (u32 frame = threadIdx.x; frame < frames(); frame += kThreads) {
      scalar::choose_small(plan, first + frame, members);
      for (u32 device = 0; device < plan.traffic.devices; ++device) {
        if (scalar::sends(members[device])) packets.push(device, frame, members[device].word(scalar::kSlot));
      }
    }
  }
};

}  // namespace gfra::core::cuda
