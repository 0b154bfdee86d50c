// The components of a proposal while it is tuned. The defensive ones never change. A lossy frame that only
// they explain seeds a new one, which is then fitted to the frames that it explains best.
//
// So each cause has components of its own, and is followed up however small it looks at first. That matters,
// since the first frames of a cause are far more extreme than it needs, and so have tiny weights.
#pragma once

#include <algorithm>

#include "host/estimators/importance/lossy_frames.hpp"
#include "host/tables/proposal/proposal.hpp"

namespace gfra::core {

class TunedMixture {
 public:
  /// From `make_steered_plan`, whose plan it then keeps up to date.
  TunedMixture(const Scenario& scenario, const Allocation& allocation, Plan& plan);

  /// By component: how many of its frames to learn from.
  [[nodiscard]] std::vector<std::size_t> frames_wanted() const;
  /// While it is `exploring`, the frames are shared more evenly, and minor causes are taken up too.
  void learn(std::span<const LossyFrame> frames, bool exploring);
  /// Whether a cause has just turned out much larger than it had looked.
  [[nodiscard]] bool is_growing() const { return std::ranges::any_of(members_, &Member::climbing); }

 private:
  using Sightings = std::vector<std::pair<u32, double>>;  ///< Of entries, with their shares.

  struct Member {
    MixtureComponent component;
    double mass = 0;   ///< The loss that it explains best.
    double merit = 0;  ///< In proportion to the share of the frames that would give the least variance.
    int rounds = 0;
    Sightings lost = {};
    Sightings beside = {};
    bool climbing = false;  ///< Its mass has just leapt, so there is no telling yet how large its cause is.

    void note_devices(std::span<const LossyFrame* const> frames);
  };

  [[nodiscard]] Member seed(const LossyFrame& frame) const;
  void admit(std::vector<const LossyFrame*> seeds, double total, bool exploring);
  void set_shares(bool exploring, double loss);
  void learn_device_law(DeviceLaw law, Sightings Member::*sightings);

  Plan& plan_;
  DeviceClasses classes_;
  std::vector<Member> members_;  ///< The defensive ones come first.
  std::size_t defensive_;
  double most_extra_ = 0;
};

}  // namespace gfra::core
