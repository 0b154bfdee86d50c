// The global memory of the pretended cards. Addresses are made up, so that the host cannot follow one by
// accident and a kernel cannot follow the host's.
#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "tests/ptx/module.hpp"

namespace ptx {

/// New memory is filled with this, so that reading what was never written gives a wrong answer.
inline constexpr std::byte kRubbish{0xCD};

class GlobalMemory {
 public:
  u64 allocate(int card, std::size_t bytes);
  void release(u64 address);
  [[nodiscard]] std::size_t bytes_in_use(int card) const;

  /// Throws Fault unless all the bytes are within one live allocation of this card.
  std::byte* at(int card, u64 address, std::size_t bytes);

 private:
  struct Allocation {
    int card;
    std::vector<std::byte> bytes;
  };

  std::vector<Allocation> allocations_;
};

}  // namespace ptx
