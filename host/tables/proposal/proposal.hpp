// The tables of a proposal for importance sampling. docs/statistics.md explains the method, and
// kernels/model/proposal has the frames.
#pragma once

#include "host/tables/tables.hpp"

namespace gfra::core {

/// A plan whose frames are drawn by the defensive components.
Plan make_steered_plan(const Scenario& scenario, const Allocation& allocation, const Stream& stream);

/// In place of a plan's own, than which none may add more packets. Their shares need not sum to 1.
void set_components(Plan& plan, std::vector<MixtureComponent> components);

/// `picks`, by device, are in proportion to its chance of being picked. Each sender's must be above zero.
void set_device_law(const Traffic& traffic, DeviceLaw law, std::span<const double> picks, Plan& plan);

/// The mean number of packets in a steered frame, before any are added; for single slots, in the busiest.
double steered_load(const Scenario& scenario, const Allocation& allocation);

// The parts of such a plan. Devices are numbered as in `user_index`.

/// The smallest sets of devices whose patterns block each other, as far as a bounded search finds them.
StoppingSetTables find_stopping_sets(const Scenario& scenario, const Allocation& allocation,
                                     const DeviceOrder& user_index);

/// Describes each draw that the scenario's packets make, and gives it its ladder.
void add_steered_draws(const Scenario& scenario, const Allocation& allocation, ProposalTables& tables);

/// The first is the model's own law, and has no share yet. The shares of the rest sum to 1.
std::vector<MixtureComponent> defensive_components(const Scenario& scenario, const Allocation& allocation,
                                                   const ProposalTables& tables);

/// Devices that send about as often as each other, about as strongly, and with as many copies.
class DeviceClasses {
 public:
  DeviceClasses(const Scenario& scenario, const Allocation& allocation, const DeviceOrder& user_index);

  [[nodiscard]] std::size_t size() const { return loads_.size(); }
  [[nodiscard]] u32 of(u32 device) const { return classes_[device]; }
  /// By device: its part of its class's amount, which goes by how often it sends.
  [[nodiscard]] std::vector<double> shared_out(std::span<const double> by_class) const;
  /// The picks of kAlike, which sum to 1. They favour no cause, and neglect no device.
  [[nodiscard]] std::vector<double> alike() const;

 private:
  std::vector<double> chances_;  ///< By device, as is the next.
  std::vector<u32> classes_;
  std::vector<double> loads_;  ///< By class.
};

}  // namespace gfra::core
