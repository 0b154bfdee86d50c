#include "tests/ptx/memory.hpp"

namespace ptx {
namespace {

/// Above every address of the host's. Each allocation has its own stretch, which is never used again.
constexpr u64 kFirstAddress = u64{1} << 60;
constexpr u64 kStretch = u64{1} << 36;

}  // namespace

u64 GlobalMemory::allocate(int card, std::size_t bytes) {
  allocations_.push_back({card, std::vector(bytes, kRubbish)});
  return kFirstAddress + kStretch * (allocations_.size() - 1);
}

void GlobalMemory::release(u64 address) {
  allocations_.at((address - kFirstAddress) / kStretch).bytes = std::vector<std::byte>();
}

std::size_t GlobalMemory::bytes_in_use(int card) const {
  std::size_t total = 0;
  for (const Allocation& allocation : allocations_)
    total += allocation.card == card ? allocation.bytes.size() : 0;
  return total;
}

std::byte* GlobalMemory::at(int card, u64 address, std::size_t bytes) {
  if (address < kFirstAddress) throw Fault("a host pointer, or a null one, is used as global memory");
  const u64 index = (address - kFirstAddress) / kStretch;
  const u64 offset = address % kStretch;
  if (index >= allocations_.size() || offset + bytes > allocations_[index].bytes.size())
    throw Fault("global memory out of bounds");
  if (allocations_[index].card != card) throw Fault("memory of another card");
  return allocations_[index].bytes.data() + offset;
}

}  // namespace ptx
