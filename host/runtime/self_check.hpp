// Checks a back end's integers against the CPU's, on networks that reach every kernel.
#pragma once

#include <atomic>
#include <string>

#include "host/tables/tables.hpp"
#include "kernels/backend.hpp"

namespace gfra::core {

struct SelfCheckCase {
  std::string name;
  Scenario scenario;
  Allocation allocation;
  bool steered = false;    ///< Its frames come from the components that importance sampling starts with.
  bool from_full = false;  ///< With retransmissions: its runs start from full buffers.
};

/// A seeded network with `load` packets a frame, and `choices` slots for each device; zero for uniform rows.
SelfCheckCase make_self_check_case(u32 devices, u32 slots, u32 antennas, double load, ChannelModel model,
                                   u32 choices = 4);

std::vector<SelfCheckCase> self_check_cases();

/// Fewer networks, which still reach every kernel.
struct CasesToFill {
  std::vector<SelfCheckCase> to_simulate;
  std::vector<SelfCheckCase> to_learn;
};
CasesToFill cases_to_fill_a_card();

enum class SelfCheckPart : std::uint8_t { simulation, training, both };

/// The first case in which the back end differs from the scalar path, with the numbers; or nothing. It is
/// quick, since its jobs are small, and ends early once `give_up` is set.
std::string first_disagreement(const Backend& backend, SelfCheckPart part = SelfCheckPart::both,
                               const std::atomic<bool>* give_up = nullptr);

/// The same against the CPU's fastest path, with jobs so large that every block of every kernel has work, and
/// some go on to more.
std::string first_disagreement_when_full(const Backend& card);

/// From the first run that takes over `seconds`.
double frames_per_second(const Backend& backend, const SelfCheckCase& network, double seconds);

}  // namespace gfra::core
