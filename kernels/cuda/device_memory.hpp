// Bytes on the current card, held by Thrust. Thrust stays behind this header because it takes
// several times longer to compile than the kernels do, for each architecture.
#pragma once

#include <cstddef>
#include <memory>

namespace gfra::core::cuda {

struct FreeOnDevice {
  void operator()(void* bytes) const noexcept;
};

using DeviceMemory = std::unique_ptr<void, FreeOnDevice>;

/// The bytes are not cleared.
DeviceMemory allocate_on_device(std::size_t bytes);

}  // namespace gfra::core::cuda
