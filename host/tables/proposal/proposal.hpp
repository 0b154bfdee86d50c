// The tables of a proposal for importance sampling. docs/statistics.md explains the method, and
// kernels/model/proposal has the frames.
#pragma once

#include "host/tables/tables.hpp"

namespace gfra::core {

/// A plan whose frames are drawn by the defensive components.
Plan make_steered_plan(const Scenario& scenario, const Allocation& allocation, const Stream& stream);

/// In place of a plan's own, than which none may add more packets. Their shares need not sum to 1.
void set_components(Plan& plan, std::vector<MixtureComponent> components);

/// `picks`, by first entry, are in proportion to its chance of being picked. Each sender's must be above
/// zero.
void set_device_law(DeviceLaw law, std::span<const double> picks, ProposalTables& tables);

/// The mean number of packets in a steered frame, before any are added; for single slots, in the busiest.
double steered_load(const Scenario& scenario, const Allocation& allocation);

/// Fewer mates than this may all be particular devices. A crowd comes by traffic, but may have one such among
/// it.
inline constexpr double kFewMates = 6;

// The parts of such a plan. Devices are numbered as in `user_index`.

/// The smallest sets of devices whose patterns block each other, as far as a bounded search finds them.
StoppingSetTables find_stopping_sets(const Scenario& scenario, const Allocation& allocation,
                                     const DeviceOrder& user_index);

/// Describes each draw that the scenario's packets make, and gives it its ladder.
void add_steered_draws(const Scenario& scenario, const Allocation& allocation, ProposalTables& tables);

/// The first is the model's own law, and has no share yet. The shares of the rest sum to 1.
std::vector<MixtureComponent> defensive_components(const Scenario& scenario, const Allocation& allocation,
                                                   const ProposalTables& tables);

/// Groups the first entries of a plan's lists. A class has devices that send about as often as each other,
/// about as strongly, and with as many copies. A cell of a class has those that also arrive from about the
/// same direction, and choose the entry's slot about as often.
class DeviceClasses {
 public:
  DeviceClasses(const Scenario& scenario, const Allocation& allocation, const Plan& plan);

  [[nodiscard]] u32 cell_of(u32 entry) const { return cells_[entry]; }
  /// Spreads each entry's amount over those like it: half over its cell, and half over its class.
  [[nodiscard]] std::vector<double> spread(std::span<const double> amounts) const;
  /// The picks of kAlike, which sum to 1. They favour no cause, and neglect no entry.
  [[nodiscard]] const std::vector<double>& alike() const { return alike_; }

 private:
  /// By entry: its parts of those amounts, which go by how often it sends.
  [[nodiscard]] std::vector<double> shared_out(std::span<const double> by_class,
                                               std::span<const double> by_cell) const;

  std::vector<double> chances_;  ///< By entry, as are the next two.
  std::vector<u32> cells_;
  std::vector<double> alike_;
  std::vector<u32> classes_;  ///< By cell, as is the next.
  std::vector<double> cell_loads_;
  std::vector<double> class_loads_;
};

}  // namespace gfra::core
