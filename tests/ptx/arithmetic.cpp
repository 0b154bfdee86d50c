// The instructions that take registers to a register. Each is looked up by its whole opcode less its types,
// so a rounding mode or a modifier that is not listed here is an unknown instruction and not a wrong answer.

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>
#include <type_traits>

#include "tests/ptx/module.hpp"

namespace ptx {
namespace {

__extension__ using Int128 = __int128;
__extension__ using Uint128 = unsigned __int128;

template <class T>
T from_bits(u64 bits) {
  T value;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

/// Signed integers are extended, so that a register which is wider than the instruction's type reads right.
template <class T>
u64 to_bits(T value) {
  if constexpr (std::is_integral_v<T>) return static_cast<u64>(value);
  u64 bits = 0;
  std::memcpy(&bits, &value, sizeof value);
  return bits;
}

/// Makes an Operation of a function of values, whose parameters' types say how to read the registers.
template <class Function, class Result, class... Arguments>
Operation lift(Result (Function::* /*signature*/)(Arguments...) const) {
  return [](const Instruction& instruction, Register* registers, u32 mask) {
    const u32* const operand = instruction.operands.data();
    [&]<std::size_t... kIndex>(std::index_sequence<kIndex...>) {
      Register& result = registers[operand[0]];
      const std::array<const Register*, sizeof...(kIndex)> from{&registers[operand[kIndex + 1]]...};
      for (; mask != 0; mask &= mask - 1) {
        const auto lane = static_cast<std::size_t>(std::countr_zero(mask));
        result[lane] = to_bits<Result>(Function()(from_bits<Arguments>((*from[kIndex])[lane])...));
      }
    }
    (std::index_sequence_for<Arguments...>());
  };
}
template <class Function>
Operation each(Function /*function*/) {
  return lift<Function>(&Function::operator());
}

template <class T>
Operation any_number(const std::string& name) {
  if (name == "mov") return each([](T a) { return a; });
  if (name == "selp") return each([](T a, T b, u64 choice) { return (choice & 1) != 0 ? a : b; });
  if (name == "setp.eq") return each([](T a, T b) { return a == b; });
  if (name == "setp.ne") return each([](T a, T b) { return a < b || a > b; });
  if (name == "setp.lt") return each([](T a, T b) { return a < b; });
  if (name == "setp.le") return each([](T a, T b) { return a <= b; });
  if (name == "setp.gt") return each([](T a, T b) { return a > b; });
  if (name == "setp.ge") return each([](T a, T b) { return a >= b; });
  return nullptr;
}

template <class T>
Operation real(const std::string& name) {
  if (name == "add.rn") return each([](T a, T b) { return a + b; });
  if (name == "sub.rn") return each([](T a, T b) { return a - b; });
  if (name == "mul.rn") return each([](T a, T b) { return a * b; });
  if (name == "div.rn") return each([](T a, T b) { return a / b; });
  if (name == "rcp.rn") return each([](T a) { return 1 / a; });
  if (name == "sqrt.rn") return each([](T a) { return std::sqrt(a); });
  if (name == "fma.rn") return each([](T a, T b, T c) { return std::fma(a, b, c); });
  if (name == "min") return each([](T a, T b) { return std::fmin(a, b); });
  if (name == "max") return each([](T a, T b) { return std::fmax(a, b); });
  if (name == "neg") return each([](T a) { return -a; });
  if (name == "abs") return each([](T a) { return std::abs(a); });
  // These are also true if either is not a number.
  if (name == "setp.neu") return each([](T a, T b) { return a != b; });
  if (name == "setp.ltu") return each([](T a, T b) { return !(a >= b); });
  if (name == "setp.leu") return each([](T a, T b) { return !(a > b); });
  if (name == "setp.gtu") return each([](T a, T b) { return !(a <= b); });
  if (name == "setp.geu") return each([](T a, T b) { return !(a < b); });
  return any_number<T>(name);
}

template <class T>
Operation bitwise(const std::string& name) {
  using Unsigned = std::make_unsigned_t<T>;
  constexpr u32 kBits = 8 * sizeof(T);
  if (name == "and") return each([](u64 a, u64 b) { return T(a & b); });
  if (name == "or") return each([](u64 a, u64 b) { return T(a | b); });
  if (name == "xor") return each([](u64 a, u64 b) { return T(a ^ b); });
  if (name == "not") return each([](u64 a) { return T(~a); });
  if (name == "shl") return each([](u64 a, u32 by) { return T(by >= kBits ? 0 : a << by); });
  if (name == "shr") return each([](T a, u32 by) { return T(Int128{a} >> (by < kBits ? by : kBits)); });
  if (name == "popc") return each([](Unsigned a) { return std::popcount(a); });
  if (name == "bfind" && std::is_unsigned_v<T>) return each([](Unsigned a) { return std::bit_width(a) - 1; });
  if (name == "clz") return each([](Unsigned a) { return std::countl_zero(a); });
  if (name == "bfind.shiftamt" && std::is_unsigned_v<T>)
    return each([](Unsigned a) { return a == 0 ? -1 : std::countl_zero(a); });
  if (name == "brev") {
    return each([](u64 a) {
      u64 reversed = 0;
      for (u32 bit = 0; bit < kBits; ++bit) reversed = (reversed << 1) | ((a >> bit) & 1);
      return reversed;
    });
  }
  const auto field = [](u32 length) { return length >= 64 ? ~u64{0} : (u64{1} << length) - 1; };
  using Field = decltype(field);
  if (name == "bfe" && std::is_unsigned_v<T>)
    return each([](Unsigned a, u32 at, u32 length) { return (u64{a} >> at) & Field()(length); });
  if (name == "bfi") {
    return each([](u64 a, u64 into, u32 at, u32 length) {
      return T((into & ~(Field()(length) << at)) | ((a & Field()(length)) << at));
    });
  }
  if (name == "prmt") {
    return each([](u32 low, u32 high, u32 picks) {
      if ((picks & 0x8888) != 0) throw Fault("unknown instruction");  // The mode that copies a byte's sign.
      u32 result = 0;
      for (u32 byte = 0; byte < 4; ++byte)
        result |= static_cast<u32>((((u64{high} << 32) | low) >> (8 * ((picks >> (4 * byte)) & 7))) & 0xff)
                  << (8 * byte);
      return result;
    });
  }
  if (name == "shf.l.wrap")
    return each(
        [](u32 low, u32 high, u32 by) { return u32((((u64{high} << 32) | low) << (by % 32)) >> 32); });
  if (name == "shf.r.wrap")
    return each([](u32 low, u32 high, u32 by) { return u32(((u64{high} << 32) | low) >> (by % 32)); });
  return any_number<T>(name);
}

/// Sums and products are worked in 64 unsigned bits, which wrap as the GPU's do.
template <class T>
Operation integer(const std::string& name) {
  using Wide = std::conditional_t<std::is_signed_v<T>, Int128, Uint128>;
  if (name == "add") return each([](u64 a, u64 b) { return T(a + b); });
  if (name == "sub") return each([](u64 a, u64 b) { return T(a - b); });
  if (name == "neg") return each([](u64 a) { return T(0 - a); });
  if (name == "mul.lo") return each([](u64 a, u64 b) { return T(a * b); });
  if (name == "mad.lo") return each([](u64 a, u64 b, u64 c) { return T(a * b + c); });
  if (name == "mul.hi") return each([](T a, T b) { return T((Wide{a} * b) >> (8 * sizeof(T))); });
  if (name == "mul.wide") return each([](T a, T b) { return u64(Wide{a} * b); });
  if (name == "mad.wide") return each([](T a, T b, u64 c) { return u64(Wide{a} * b) + c; });
  if (name == "div")
    return each([](T a, T b) { return b == 0 ? throw Fault("division by zero") : T(a / b); });
  if (name == "rem")
    return each([](T a, T b) { return b == 0 ? throw Fault("division by zero") : T(a % b); });
  if (name == "min") return each([](T a, T b) { return std::min(a, b); });
  if (name == "max") return each([](T a, T b) { return std::max(a, b); });
  return bitwise<T>(name);
}

Operation predicate(const std::string& name) {
  if (name == "not") return each([](u64 a) { return ~a & 1; });
  return name == "mov" || name == "and" || name == "or" || name == "xor" ? bitwise<u32>(name) : nullptr;
}

template <class To, class From>
Operation conversion(const std::string& name) {
  if constexpr (std::is_integral_v<To> && std::is_floating_point_v<From>) {
    if (name != "cvt.rzi") return nullptr;
    return each([](From a) {  // It saturates.
      using Limits = std::numeric_limits<To>;
      return std::isnan(a)              ? To{0}
             : a >= From(Limits::max()) ? Limits::max()
             : a <= From(Limits::min()) ? Limits::min()
                                        : To(a);
    });
  } else {
    if constexpr (std::is_floating_point_v<From>) {
      if (name == "cvt.rni") return each([](From a) { return To(std::nearbyint(a)); });
    }
    return name == "cvt" || name == "cvt.rn" ? each([](From a) { return To(a); }) : nullptr;
  }
}

/// Calls `choose` with a value of the C++ type that stands for `type`.
Operation with_type(Type type, const auto& choose) {
  if (type.kind == 'f')
    return type.bits == 32 ? choose(float()) : type.bits == 64 ? choose(double()) : nullptr;
  const bool is_signed = type.kind == 's';
  // NOLINTBEGIN(bugprone-branch-clone): the types differ.
  if (type.bits == 16) return is_signed ? choose(std::int16_t()) : choose(std::uint16_t());
  if (type.bits == 32) return is_signed ? choose(std::int32_t()) : choose(u32());
  if (type.bits == 64) return is_signed ? choose(std::int64_t()) : choose(u64());
  // NOLINTEND(bugprone-branch-clone)
  return nullptr;
}

/// `mov` also joins two registers into one, and splits one into two.
Operation join_or_split(const Instruction& instruction) {
  if (instruction.results == 1 && instruction.type.bits == 64)
    return each([](u32 low, u32 high) { return (u64{high} << 32) | low; });
  if (instruction.results == 1)
    return each([](std::uint16_t low, std::uint16_t high) { return (u32{high} << 16) | low; });
  return [](const Instruction& split, Register* registers, u32 mask) {
    for (u32 lane = 0; lane < kWarp; ++lane) {
      if (((mask >> lane) & 1) == 0) continue;
      const u64 whole = registers[split.operands[2]][lane];
      registers[split.operands[0]][lane] = whole;
      registers[split.operands[1]][lane] = whole >> (split.type.bits / 2);
    }
  };
}

/// Between a space's own addresses and generic ones, in which each space but the global has a window.
void convert_address(const Instruction& instruction, Register* registers, u32 mask) {
  const u64 shift = instruction.has("to") ? 0 - window_of(instruction.space) : window_of(instruction.space);
  for (u32 lane = 0; lane < kWarp; ++lane) {
    if (((mask >> lane) & 1) != 0)
      registers[instruction.operands[0]][lane] = registers[instruction.operands[1]][lane] + shift;
  }
}

}  // namespace

Operation find_operation(const Instruction& instruction) {
  const std::vector<std::string>& words = instruction.words;
  if (words[0] == "cvta") return convert_address;
  if (words[0] == "mov" && instruction.operands.size() == 3) return join_or_split(instruction);
  if (instruction.results != 1 || instruction.offset != 0) return nullptr;
  std::string name = words[0];
  for (std::size_t index = 1; index + (words[0] == "cvt" ? 2 : 1) < words.size(); ++index)
    name += "." + words[index];
  if (instruction.type.kind == 'p') return predicate(name);
  return with_type(instruction.type, [&]<class T>(T /*type*/) -> Operation {
    if (words[0] == "cvt")
      return with_type(instruction.source,
                       [&]<class From>(From /*type*/) { return conversion<T, From>(name); });
    if constexpr (std::is_integral_v<T>) {
      return integer<T>(name);
    } else {
      return real<T>(name);
    }
  });
}

}  // namespace ptx
