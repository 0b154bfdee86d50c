// The share of all packets that is delivered.

#include "host/objectives/objective.hpp"

namespace gfra::core {
namespace {

class ThroughputObjective : public Objective {
 public:
  ThroughputObjective() : Objective({}) {}

  [[nodiscard]] Estimate value(const Figures& figures) const override {
    return figures.normalized_throughput;
  }

  [[nodiscard]] PairedGain gain(const Evaluation& own, const Evaluation& reference) const override {
    if (const auto paired = own.is_paired_with(reference)
                                ? own.estimator->paired_gain(own.tally, reference.tally)
                                : std::nullopt)
      return *paired;
    // Where losses are rare, they have the more digits.
    if (own.figures.sampling == Sampling::importance || reference.figures.sampling == Sampling::importance)
      return {difference(reference.figures.packet_loss, own.figures.packet_loss)};
    return Objective::gain(own, reference);
  }

  [[nodiscard]] double merit(const Scenario&, const Evaluation& evaluation) const override {
    const Counts total = evaluation.tally.total();
    return static_cast<double>(total.decoded) / static_cast<double>(std::max<u64>(total.active, 1));
  }
};

}  // namespace

const Objective& throughput_objective() {
  static const ThroughputObjective kObjective;
  return kObjective;
}

}  // namespace gfra::core
