// The receiver on the host, in double precision: the counterpart of kernels/model/receiver. Enumeration and
// the kernels' tables come through here, and do not know which rule is behind it.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "host/base/monitor.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::core {

/// A device that may be in a slot.
struct SlotMember {
  u32 device;
  double presence;  ///< The probability that it is there, independently of the others.
};

/// The chances that a device sends and is decoded, and that it sends and is not. Each keeps its own digits.
struct Fate {
  double delivered = 0;
  double lost = 0;
};

/// Works out a slot's expected deliveries on a fixed channel, over every subset of its members.
class ExactReceiver {
 public:
  /// With a `sharpness`, each decode is Algorithm 1's sigmoid in place of a step.
  ExactReceiver(const Scenario& scenario, const Allocation& allocation, std::optional<double> sharpness,
                const Monitor& monitor);

  /// Adds `weight` times each member's fate to `by_device`.
  /// It may reorder `members`. Throws Interrupted if asked to stop.
  void add_fates(std::span<SlotMember> members, double weight, std::span<Fate> by_device) const;

  /// The work that this takes, in subsets, if `uncertain` of the members may be absent.
  static double work(const Scenario& scenario, const Allocation& allocation, std::size_t members,
                     std::size_t uncertain);

 private:
  const Scenario& scenario_;
  const Allocation& allocation_;
  std::optional<double> sharpness_;
  const Monitor& monitor_;
  std::vector<u32> rank_;  ///< By device, from 0 for the strongest.
};

ReceiverView receiver_settings(const Scenario& scenario);

/// Refuses a network whose decoding single precision could get wrong.
void check_single_precision(const Scenario& scenario, std::span<const double> powers);

/// The receiver's tables for the kernels. Where signals are fixed it also ranks those in `channel`, whose
/// devices are in the order of `user_index`, and fills in their receiver's words.
ReceiverTables receiver_tables(const Scenario& scenario, std::span<const double> powers,
                               const DeviceOrder& user_index, ChannelTables& channel);

}  // namespace gfra::core
