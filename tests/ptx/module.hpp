// nvcc's PTX, parsed. The interpreter in this folder runs it a warp at a time behind a stand-in for the CUDA
// runtime, so that the kernels can be checked and counted as compiled, on a machine with no GPU.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ptx {

using u32 = std::uint32_t;
using u64 = std::uint64_t;

inline constexpr u32 kWarp = 32;

/// Something that a GPU would trap on, or that this interpreter does not know.
struct Fault : std::logic_error {
  using std::logic_error::logic_error;
};

/// A register's bits in each lane of a warp. Constants and special registers are registers too.
using Register = std::array<u64, kWarp>;
enum SpecialRegister : std::uint8_t { kThread, kBlock, kBlockSize, kGridSize, kLane, kSpecialRegisters };

enum class Space : std::uint8_t { generic, global, shared, local, param };
enum class Kind : std::uint8_t {
  arithmetic,
  load,
  store,
  atomic,
  shuffle,
  vote,
  match,
  branch,
  barrier,
  warp_barrier,
  exit
};

/// Where a space starts among generic addresses. Global addresses are generic as they are.
constexpr u64 window_of(Space space) { return space == Space::global ? 0 : static_cast<u64>(space) << 56; }
constexpr Space space_of(u64 generic_address) {
  const u64 window = generic_address >> 56;
  return window >= static_cast<u64>(Space::shared) && window <= static_cast<u64>(Space::param)
             ? static_cast<Space>(window)
             : Space::global;
}

struct Type {
  char kind = 'b';  ///< b, u, s, f, or p for a predicate.
  u32 bits = 32;
};

struct Instruction;
/// Applies an arithmetic instruction in the lanes of `mask`.
using Operation = void (*)(const Instruction&, Register* registers, u32 mask);

struct Instruction {
  std::string text;
  std::vector<std::string> words;  ///< The opcode, cut at its dots.
  Kind kind = Kind::arithmetic;
  Operation operation = nullptr;
  Space space = Space::generic;
  Type type;    ///< The first that the opcode names.
  Type source;  ///< The last.
  int guard = -1;
  bool guard_negated = false;
  std::vector<u32> operands;  ///< Registers, with those in braces spread out. An address is its base.
  std::size_t results = 1;    ///< How many of them the first operand held.
  std::int64_t offset = 0;    ///< Of the address.
  std::size_t target = 0;     ///< Of a branch...
  std::size_t rejoin = 0;     ///< ...and where lanes that part there meet again.

  [[nodiscard]] bool has(std::string_view word) const;
};

struct Parameter {
  std::size_t offset;
  std::size_t bytes;
};

struct Kernel {
  std::string name;
  std::vector<Parameter> parameters;
  std::size_t parameter_bytes = 0;
  std::size_t shared_bytes = 0;  ///< Static. Dynamic shared memory starts here.
  std::size_t local_bytes = 0;
  u32 most_threads = 1024;
  u32 registers = kSpecialRegisters;
  std::map<u32, u64> constants;  ///< By register.
  std::vector<Instruction> code;
};

/// Throws Fault at any instruction or directive that it does not know, whether or not that would be run.
std::vector<Kernel> parse_module(std::string_view text);

/// Null if the instruction is no arithmetic that is known.
Operation find_operation(const Instruction& instruction);

/// Sets each branch's `rejoin` to its immediate post-dominator.
void find_rejoin_points(std::vector<Instruction>& code);

}  // namespace ptx
