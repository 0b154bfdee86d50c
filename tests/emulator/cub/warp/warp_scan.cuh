// Stands in for CUB's warp scan, whose steps are inline PTX. The PTX interpreter runs the real one.
#pragma once

#include <cub/util_type.cuh>

CUB_NAMESPACE_BEGIN

template <class T>
struct WarpScan {
  using TempStorage = NullType;
  explicit WarpScan(TempStorage& /*storage*/) {}

  void InclusiveSum(T value, T& sum) {
    const auto values = emulator::gather_warp(value);
    sum = 0;
    for (unsigned lane = 0; lane <= threadIdx.x % 32; ++lane) sum += static_cast<T>(values[lane]);
  }
};

CUB_NAMESPACE_END
