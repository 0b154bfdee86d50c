// Fits a component to lossy frames, by the cross-entropy method: it is made as likely as it can be to draw
// them. Each draw is fitted by its law alone.
#pragma once

#include "host/estimators/importance/lossy_frames.hpp"

namespace gfra::core {

/// A new component for the cause that one frame shows, from the `parent` that explains it best so far.
MixtureComponent seeded_from(const ProposalTables& tables, MixtureComponent parent, const LossyFrame& frame);

/// Moves it towards the best fit, and the further the more frames there are. It adds at most `most_extra`
/// packets.
void refit(const ProposalTables& tables, std::span<const LossyFrame* const> frames, double most_extra,
           MixtureComponent& component);

}  // namespace gfra::core
