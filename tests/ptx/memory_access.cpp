// Loads, stores and atomics, and what each would cost a card.

#include <algorithm>
#include <cstring>

#include "tests/ptx/warp.hpp"

namespace ptx {
namespace {

/// The addresses of one warp's one access.
class Addresses {
 public:
  void add(u64 address) { at_.at(count_++) = address; }
  [[nodiscard]] std::size_t count() const { return count_; }

  /// The distinct pieces of `bytes` that they lie in, by number.
  std::span<const u64> pieces(u64 bytes) {
    const auto end = std::transform(at_.begin(), at_.begin() + count_, pieces_.begin(),
                                    [&](u64 address) { return address / bytes; });
    std::sort(pieces_.begin(), end);
    return {pieces_.begin(), std::unique(pieces_.begin(), end)};
  }

 private:
  std::array<u64, kWarp> at_{};
  std::array<u64, kWarp> pieces_{};
  std::size_t count_ = 0;
};

/// Shared memory has 32 banks of four bytes, and serves one word from each at a time.
u64 wavefronts(Addresses& addresses, std::size_t bytes) {
  const u64 width = std::max<u64>(bytes, 4);
  std::array<u64, kWarp> by_bank{};
  for (const u64 piece : addresses.pieces(width)) ++by_bank.at(piece % (128 / width));
  return std::ranges::max(by_bank);
}

u64 read(const std::byte* from, Type type) {
  u64 value = 0;
  std::memcpy(&value, from, type.bits / 8);
  const u32 unused = 64 - type.bits;
  return type.kind == 's' ? static_cast<u64>(static_cast<std::int64_t>(value << unused) >> unused) : value;
}

u64 combine(const Instruction& atomic, u64 old, u64 operand) {
  if (atomic.has("add")) return old + operand;
  if (atomic.has("and")) return old & operand;
  if (atomic.has("or")) return old | operand;
  if (atomic.has("exch")) return operand;
  if (atomic.type.kind != 'u') throw Fault("unknown instruction");
  return std::max(old, read(reinterpret_cast<const std::byte*>(&operand), atomic.type));
}

}  // namespace

std::byte* Warp::locate(Space space, u64 address, std::size_t bytes, u32 lane) {
  if (address % bytes != 0) throw Fault("a misaligned address");
  if (space == Space::global) return launch_.memory.at(launch_.card, address, bytes);
  const std::size_t local_bytes = launch_.kernel.local_bytes;
  const std::span<std::byte> window = space == Space::shared ? shared_
                                      : space == Space::local
                                          ? std::span(local_).subspan(lane * local_bytes, local_bytes)
                                          : launch_.parameters;
  if (address > window.size() || address + bytes > window.size())
    throw Fault("shared, local or parameter memory out of bounds");
  return window.data() + address;
}

void Warp::access_memory(const Instruction& instruction, u32 lanes) {
  const std::vector<u32>& operands = instruction.operands;
  const bool stores = instruction.kind == Kind::store;
  const std::size_t elements = stores ? operands.size() - 1 : instruction.results;
  const std::size_t element_bytes = instruction.type.bits / 8;
  const Register base = registers_[operands[stores ? 0 : elements]];
  Addresses global;
  Addresses shared;
  Addresses local;
  for_each_lane(lanes, [&](u32 lane) {
    u64 address = base[lane] + static_cast<u64>(instruction.offset);
    Space space = instruction.space;
    if (space == Space::shared) address = static_cast<u32>(address);
    if (space == Space::generic) {
      space = space_of(address);
      address -= window_of(space);
    }
    std::byte* const at = locate(space, address, elements * element_bytes, lane);
    if (space == Space::global) global.add(address);
    if (space == Space::shared) shared.add(address);
    if (space == Space::local) local.add((address / 4 * kWarp + lane) * 4);
    for (std::size_t element = 0; element < elements; ++element) {
      std::byte* const place = at + element * element_bytes;
      if (stores) {
        std::memcpy(place, &registers_[operands[element + 1]][lane], element_bytes);
        continue;
      }
      const u64 old = read(place, instruction.type);
      if (instruction.kind == Kind::atomic) {
        const u64 combined = combine(instruction, old, registers_[operands[2]][lane]);
        std::memcpy(place, &combined, element_bytes);
      }
      registers_[operands[element]][lane] = old;
    }
  });
  Counts& counts = launch_.counts;
  // Local memory is global memory, in which the lanes' words are interleaved.
  counts.global_sectors +=
      global.pieces(32).size() + local.pieces(32).size() * ((elements * element_bytes + 3) / 4);
  if (instruction.kind == Kind::atomic)
    counts.serial_atomics +=
        global.count() - global.pieces(1).size() + shared.count() - shared.pieces(1).size();
  if (shared.count() == 0) return;
  ++counts.shared_requests;
  counts.shared_wavefronts += wavefronts(shared, elements * element_bytes);
}

}  // namespace ptx
