// The instructions by which the lanes of a warp see each other's registers.

#include "tests/ptx/warp.hpp"

namespace ptx {

/// The last operand names the lanes that take part. On a card, naming one that is elsewhere may hang.
void Warp::check_members(const Instruction& instruction, u32 lanes) const {
  for_each_lane(lanes, [&](u32 lane) {
    if (static_cast<u32>(registers_[instruction.operands.back()][lane]) != lanes)
      throw Fault("divergent barrier: a warp's collective names other lanes than those that reach it");
  });
}

void Warp::shuffle(const Instruction& instruction, u32 lanes) {
  check_members(instruction, lanes);
  const std::span<const u32> inputs = std::span(instruction.operands).subspan(instruction.results);
  const Register values = registers_[inputs[0]];
  const bool up = instruction.has("up");
  const bool down = instruction.has("down");
  const bool butterfly = instruction.has("bfly");
  for_each_lane(lanes, [&](u32 lane) {
    const auto own = static_cast<int>(lane);
    const auto by = static_cast<int>(registers_[inputs[1]][lane] % kWarp);
    // The third input holds a bound, and the bits of a lane's number that name its part of the warp.
    const auto bound = static_cast<int>(registers_[inputs[2]][lane] % kWarp);
    const auto part = static_cast<int>((registers_[inputs[2]][lane] >> 8) % kWarp);
    const int limit = (own & part) | (bound & ~part);
    const int source = up ? own - by : down ? own + by : butterfly ? own ^ by : (own & part) | (by & ~part);
    const bool valid = up ? source >= limit : source <= limit;
    registers_[instruction.operands[0]][lane] = values.at(static_cast<u32>(valid ? source : own));
    if (instruction.results == 2) registers_[instruction.operands[1]][lane] = valid ? 1 : 0;
  });
}

void Warp::vote(const Instruction& instruction, u32 lanes) {
  check_members(instruction, lanes);
  const Register values = registers_[instruction.operands[1]];
  const bool matches = instruction.kind == Kind::match;
  if (matches && (!instruction.has("any") || instruction.type.bits != 32)) throw Fault("unknown instruction");
  const bool gives_mask = matches || instruction.has("ballot");
  const bool needs_all = instruction.has("all");
  for_each_lane(lanes, [&](u32 lane) {
    u32 ayes = 0;
    for_each_lane(lanes, [&](u32 other) {
      const bool aye = matches ? static_cast<u32>(values[other]) == static_cast<u32>(values[lane])
                               : (values[other] & 1) != 0;
      ayes |= u32{aye} << other;
    });
    registers_[instruction.operands[0]][lane] =
        gives_mask ? ayes : u32{needs_all ? ayes == lanes : ayes != 0};
  });
}

}  // namespace ptx
