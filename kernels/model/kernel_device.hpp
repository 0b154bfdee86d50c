// The kernels number a large network's devices from the most active down, and make up more for Poisson
// senders. On the host a plain u32 is always the user's number of a device, and the kernels' number is a type
// of its own, so that neither can be looked up in a list of the other.
#pragma once

#include <vector>

#include "kernels/model/portable.hpp"

namespace gfra::core {

struct KernelDevice {
  u32 index = 0;  ///< Its place in the kernels' tables.

  void operator++() { ++index; }
};

template <class T>
struct ByKernelDevice {
  std::vector<T> all;

  [[nodiscard]] u32 size() const { return static_cast<u32>(all.size()); }
  [[nodiscard]] bool has(KernelDevice device) const { return device.index < all.size(); }
  const T& operator[](KernelDevice device) const {
    GFRA_EXPECT(has(device));
    return all[device.index];
  }
  /// For a kernel to add to. Null if the list is empty, which says that it is not wanted.
  T* data() { return all.empty() ? nullptr : all.data(); }
  bool operator==(const ByKernelDevice&) const = default;
};

/// The user's number of each device.
using DeviceOrder = ByKernelDevice<u32>;

}  // namespace gfra::core
