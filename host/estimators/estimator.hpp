// An estimator is a kind of frames, and what their tally means. An evaluation chooses one, once, and asks it
// from then on. To add a kind, write its file, and give it a line in `choose_estimator`.
#pragma once

#include <functional>

#include "host/estimators/budget.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::core {

/// What is known of an allocation before any frame is simulated.
struct KnownQuantities : KnownTraffic {
  KnownQuantities(const Scenario& scenario, const Allocation& allocation);

  /// Those that follow from the share of packets delivered. The loss is given too, for its digits.
  [[nodiscard]] Figures figures(Estimate normalized_throughput, Estimate packet_loss) const;

  double average_power;
  bool has_power;
  double packet_sized_slots;
  bool from_log;
};

struct RunDesign;

/// What became of one device's packets.
struct DeviceShare {
  double share = NAN;  ///< That was delivered, if it sent any.
  double packets = 0;  ///< The independent ones behind that.
};

/// The defaults are those of independent frames of the model's own law.
class Estimator {
 public:
  Estimator(const Scenario& scenario, const Allocation& allocation) : known(scenario, allocation) {}
  virtual ~Estimator() = default;

  [[nodiscard]] virtual Figures figures(const Tally& tally) const = 0;
  /// What was done, for a user. `where` names the processors.
  [[nodiscard]] virtual std::string summary(const Tally& tally, const std::string& where) const;
  [[nodiscard]] virtual Sampling sampling() const { return Sampling::plain; }
  /// The factor by which a plain mean would need more frames, if a control variate is used.
  [[nodiscard]] virtual std::optional<double> control_variate_saving(const Tally&) const { return {}; }

  /// For a device that sends with that `chance`, where the plan counts devices.
  [[nodiscard]] virtual DeviceShare device_share(const Tally& tally, const Plan& plan, KernelDevice device,
                                                 double chance) const;
  /// Says what the final tally shows that its intervals may not allow for.
  virtual void warn_of_doubts(const Tally&, const std::string& /*subject*/, Monitor&) const {}

  // When to stop.

  /// The frames at which the tally is first looked at. Later looks are whole units further on.
  [[nodiscard]] virtual u64 first_look(const Budget& budget, const Traffic& traffic) const {
    return budget.first_look(traffic);
  }
  [[nodiscard]] virtual u64 frames_in_unit() const { return 256; }
  /// With only the part of its interval that more frames would shrink.
  [[nodiscard]] virtual Delivery delivery(const Tally& tally) const {
    return estimate_delivery(tally, known);
  }
  [[nodiscard]] virtual u64 lost(const Tally& tally) const { return tally.undelivered(); }
  /// Above 1 while the tally is too small for its interval to be believed: see `shortfall`.
  [[nodiscard]] virtual double least_shortfall(const Tally&) const { return 0; }

  // How its frames stand to others.

  /// Tallies that differ in this are of different frames, even under one seed. Checkpoints hold it.
  [[nodiscard]] virtual double frames_id() const { return 0; }
  /// Under one seed every allocation meets the same frames, and a range of them may end anywhere.
  [[nodiscard]] virtual bool has_common_frames() const { return false; }
  /// Over another allocation on the same common frames.
  [[nodiscard]] virtual std::optional<PairedGain> paired_gain(const Tally&, const Tally&) const { return {}; }
  /// Whether so many frames on other channel draws would err the same way: see `mean_over_draws`.
  [[nodiscard]] virtual bool has_shared_error(u64 frames) const {
    return known.from_log || known.has_rare_bursts(static_cast<double>(frames));
  }

  // Where frames depend on each other.

  /// The frames in which the network forgets a state.
  [[nodiscard]] virtual double memory() const { return 0; }
  /// Runs from another start, if the result may depend on where its own began.
  [[nodiscard]] virtual const RunDesign* second_start() const { return nullptr; }
  /// Sets the figures of so many frames against those of the second start, and warns about `subject`.
  virtual void judge(Figures&, const std::optional<Figures>& /*second*/, u64 /*frames*/,
                     const std::string& /*subject*/, Monitor&) const {}

  const KnownQuantities known;
};

/// An estimator, and where its frames come from: a plan for the back ends, or else the host.
struct Estimation {
  std::shared_ptr<const Estimator> estimator;
  std::optional<Plan> plan = {};
  std::function<Tally(FrameRange)> on_host = {};
};

/// For independent frames: of a law, of a list, or of a log.
std::shared_ptr<const Estimator> plain_estimator(const Scenario& scenario, const Allocation& allocation);
std::shared_ptr<const Estimator> log_estimator(const Scenario& scenario, const Allocation& allocation);

/// Algorithm 1's smoothed objective, in place of the packets decoded.
Estimation smoothed_estimation(const Scenario& scenario, const Allocation& allocation, Seed seed,
                               double sharpness);

}  // namespace gfra::core
