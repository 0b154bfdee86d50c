// Stands in for CUB's block scan, with the one barrier that the real one has.
#pragma once

#include <cub/warp/warp_scan.cuh>

CUB_NAMESPACE_BEGIN

enum BlockScanAlgorithm : std::uint8_t { BLOCK_SCAN_WARP_SCANS };

template <class T, unsigned kThreads, BlockScanAlgorithm>
struct BlockScan {
  struct TempStorage {
    T warp_sums[kThreads / 32];
  };
  explicit BlockScan(TempStorage& storage) : storage_(storage) {}

  void ExclusiveSum(T value, T& before, T& total) {
    NullType none;
    WarpScan<T>(none).InclusiveSum(value, before);
    if (threadIdx.x % 32 == 31) storage_.warp_sums[threadIdx.x / 32] = before;
    __syncthreads();
    before -= value;
    total = 0;
    for (unsigned warp = 0; warp < kThreads / 32; ++warp) {
      if (warp == threadIdx.x / 32) before += total;
      total += storage_.warp_sums[warp];
    }
  }

 private:
  TempStorage& storage_;
};

CUB_NAMESPACE_END
