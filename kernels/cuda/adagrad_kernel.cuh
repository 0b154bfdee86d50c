// Algorithm 1's update on the card, so that rows and gradients never cross to the host between checkpoints.
#pragma once

#include "kernels/cuda/training_kernels.cuh"
#include "kernels/model/smoothed/adagrad_update.hpp"
#include "kernels/model/traffic/slot_starts.hpp"

namespace gfra::core::cuda {

/// What an update reads from the gradient kernels, and writes for them.
struct AdagradTables {
  u64* sums;
  u32* seen;  ///< By device: whether the batch has a packet of it.
  u32* slot_starts;
  float* power_shares;
};

/// A device's row of integer sums, as the mean gradient.
struct MeanGradient {
  const u64* sums;
  double scale;
  __device__ double operator[](std::size_t column) const {
    return static_cast<double>(static_cast<i64>(sums[column])) * scale;
  }
};

__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    mark_seen(const u32* devices, u32 packets, u32* seen) {
  for (u32 packet = thread_in_grid(); packet < packets; packet += gridDim.x * kThreads)
    atomicExch(&seen[devices[packet]], 1U);
}

/// A device to a thread, since its sums must be added in the host's order. The projection makes most of the
/// passes over a row, and works in `scratch`. Leaves the sums cleared.
__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    update_devices(const __grid_constant__ AdagradView state, AdagradTables tables, double scale,
                   double* scratch) {
  for (u32 device = thread_in_grid(); device < state.devices; device += gridDim.x * kThreads) {
    if (tables.seen[device] == 0) {
      if (state.l1 > 0) tables.power_shares[device] = step_power(state, device, 0);
      continue;
    }
    tables.seen[device] = 0;
    u64* const sums = tables.sums + std::size_t{device} * (state.slots + 1);
    const MeanGradient gradient{sums, scale};
    step_slot_row(state, device, gradient, scratch_of_thread(scratch, state.slots));
    set_slot_starts(tables.slot_starts + std::size_t{device} * state.slots, state.row(device), state.slots,
                    kCertain);
    tables.power_shares[device] = step_power(state, device, gradient[state.slots]);
    for (u32 column = 0; column <= state.slots; ++column) sums[column] = 0;
  }
}

}  // namespace gfra::core::cuda
