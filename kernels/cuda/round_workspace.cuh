// The global memory that blocks decode in, when their work is too large for the chip.
#pragma once

#include "kernels/cuda/device_buffer.hpp"
#include "kernels/cuda/round_layout.cuh"

namespace gfra::core::cuda {

class RoundWorkspace {
 public:
  explicit RoundWorkspace(Launcher& launcher) : launcher_(launcher), words_(launcher) {}

  /// Makes room for as many blocks of `wanted` as memory allows, and returns those. A block needs only its
  /// cells to be zero, and leaves them so.
  [[nodiscard]] Grid fit(const RoundLayout& layout, Grid wanted) {
    if (layout.bytes != block_bytes_ || layout.cell_bytes() != cell_bytes_) {
      words_ = DeviceBuffer<u32>(launcher_);
      block_bytes_ = layout.bytes;
      cell_bytes_ = layout.cell_bytes();
      blocks_that_fit_ = launcher_.pieces_that_fit(block_bytes_);
      blocks_ = 0;
    }
    const Grid grid = wanted.at_most(blocks_that_fit_);
    if (grid.blocks > blocks_) {
      blocks_ = 0;  // In case there is no room after all.
      launcher_.clear_rows(words_.reserve(grid.blocks * (block_bytes_ / sizeof(u32))), cell_bytes_,
                           grid.blocks, block_bytes_);
      blocks_ = grid.blocks;
    }
    return grid;
  }

  u32* data() { return words_.data(); }

 private:
  Launcher& launcher_;
  DeviceBuffer<u32> words_;
  std::size_t block_bytes_ = 0;
  std::size_t cell_bytes_ = 0;
  std::size_t blocks_that_fit_ = 0;
  u32 blocks_ = 0;
};

}  // namespace gfra::core::cuda
