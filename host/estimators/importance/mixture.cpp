#include "host/estimators/importance/mixture.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include "host/estimators/importance/fitting.hpp"

namespace gfra::core {
namespace {

/// Of the frames. What is left goes by merit.
struct Shares {
  double model;  ///< It bounds every weight by its inverse.
  double defensive;
  double each_fitted_alike;
};
constexpr Shares kExploringShares{0.03, 0.5, 0.32};
constexpr Shares kFinalShares{0.05, 0.3, 0.05};

constexpr struct {
  std::size_t most_fitted = 24;
  std::size_t most_seeds = 8;  ///< In a round.
  int most_seeds_alike = 3;
  double memory = 0.3;  ///< What a round leaves of the mass and the merit that a component had.
  double leap = 4;      ///< A mass that grows so many times over was far from its cause's.
  double share_to_climb = 0.02;
  double negligible = 1e-4;    ///< Of the loss, as is the next.
  double well_founded = 0.02;  ///< A component that explains as much never gives way to a seed.
  double slight = 0.1;         ///< A score under this share of the loss adds next to nothing to its variance.
} kMixture;

}  // namespace

TunedMixture::TunedMixture(const Scenario& scenario, const Allocation& allocation, Plan& plan)
    : plan_(plan), classes_(scenario, allocation, plan), defensive_(plan.proposal().components.size()) {
  for (const MixtureComponent& component : plan.proposal().components) {
    members_.push_back({component});
    most_extra_ = std::max(most_extra_, component.extra + component.extra_by_law);
  }
}

std::vector<std::size_t> TunedMixture::frames_wanted() const {
  std::vector<std::size_t> wanted;
  for (const MixtureComponent& component : plan_.proposal().components) {
    const std::size_t least = wanted.size() >= defensive_ ? 32 : component.is_blind ? 24 : 4;
    wanted.push_back(least + static_cast<std::size_t>(500 * component.share));
  }
  return wanted;
}

void TunedMixture::Member::note_devices(std::span<const LossyFrame* const> frames) {
  lost.clear();
  beside.clear();
  for (const LossyFrame* frame : frames) {
    lost.emplace_back(frame->followed, frame->mass);
    for (const LossyFrame::Mate& mate : frame->mates)
      beside.emplace_back(mate.entry, frame->mass * (mate.by_law + (rounds == 0 ? mate.by_traffic : 0)));
  }
}

TunedMixture::Member TunedMixture::seed(const LossyFrame& frame) const {
  Member member{seeded_from(plan_.proposal(), plan_.proposal().components[frame.component], frame),
                frame.mass, frame.mass};
  member.note_devices(std::array{&frame});
  return member;
}

void TunedMixture::learn(std::span<const LossyFrame> frames, bool exploring) {
  std::vector<std::vector<const LossyFrame*>> explained(members_.size());
  double total = 0;
  for (const LossyFrame& frame : frames) {
    explained[frame.component].push_back(&frame);
    total += frame.mass;
  }
  std::vector<const LossyFrame*> seeds;
  for (std::size_t index = 0; index < members_.size(); ++index) {
    Member& member = members_[index];
    std::vector<const LossyFrame*>& own = explained[index];
    std::ranges::stable_sort(own, std::greater(), &LossyFrame::score);
    double mass = 0;
    double variance = 0;
    for (const LossyFrame* frame : own) {
      mass += frame->mass;
      variance += frame->mass * frame->score;
    }
    // The variance that it explains falls as one over its share, so the best shares go as these roots.
    const double merit = std::sqrt(variance * plan_.proposal().components[index].share);
    member.merit = std::lerp(merit, member.merit, kMixture.memory);
    const double former = std::exchange(member.mass, std::lerp(mass, member.mass, kMixture.memory));
    ++member.rounds;
    const bool leapt = index >= defensive_ && mass > kMixture.leap * former;
    // A seed's first leap says little, since its mass was that of a single frame.
    const bool climbing = leapt && (member.rounds > 1 || member.climbing ||
                                    mass > kMixture.leap * kMixture.leap * kMixture.leap * former);
    member.climbing = climbing;
    if (own.empty() || member.component.kind == Planting::Kind::load) continue;
    if (index < defensive_) {
      seeds.insert(
          seeds.end(), own.begin(),
          own.begin() + std::min<std::ptrdiff_t>(std::ssize(own), member.component.is_blind ? 3 : 1));
      continue;
    }
    if (leapt && own.front()->mass > mass / 2) {
      member = seed(*own.front());
      member.climbing = climbing;
      continue;
    }
    if (own.front()->mass * own.front()->score > variance / 2) seeds.push_back(own.front());
    refit(plan_.proposal(), own, most_extra_, member.component);
    member.note_devices(own);
  }
  admit(std::move(seeds), total, exploring);
  set_shares(exploring, plan_.counts_devices ? 0 : total);
  learn_device_law(kOftenLost, &Member::lost);
  learn_device_law(kOftenBeside, &Member::beside);
}

/// The heaviest seeds take the places of the lightest components that have had time to show their worth.
void TunedMixture::admit(std::vector<const LossyFrame*> seeds, double total, bool exploring) {
  std::ranges::stable_sort(seeds, std::greater(), &LossyFrame::score);
  // One large cause must not take every place.
  std::map<std::tuple<u32, int, Planting::Kind>, int> alike;
  std::erase_if(seeds, [&](const LossyFrame* frame) {
    return ++alike[{frame->followed == kNone ? kNone : classes_.cell_of(frame->followed),
                    std::bit_width(frame->mates.size()), members_[frame->component].component.kind}] >
           kMixture.most_seeds_alike;
  });
  seeds.resize(std::min(seeds.size(), kMixture.most_seeds));
  std::erase_if(seeds, [&](const LossyFrame* frame) {
    return !exploring && frame->mass < 10 * kMixture.negligible * total;
  });
  const auto fitted = [&] { return members_.begin() + static_cast<std::ptrdiff_t>(defensive_); };
  const auto worth = [](const Member& member) {
    return member.rounds < 2 || member.climbing ? HUGE_VAL : member.mass;
  };
  for (const LossyFrame* frame : seeds) {
    if (members_.size() < defensive_ + kMixture.most_fitted) {
      members_.push_back(seed(*frame));
    } else if (Member& least = *std::ranges::min_element(fitted(), members_.end(), {}, worth);
               worth(least) < kMixture.well_founded * total) {
      least = seed(*frame);
    }
  }
  const auto is_negligible = [&](const Member& member) {
    return !exploring && !member.climbing && member.mass < kMixture.negligible * total;
  };
  members_.erase(std::remove_if(fitted(), members_.end(), is_negligible), members_.end());
}

void TunedMixture::set_shares(bool exploring, double loss) {
  const Shares shares = exploring ? kExploringShares : kFinalShares;
  double merits = 0;
  for (const Member& member : std::span(members_).subspan(1)) merits += member.merit;
  const double by_merit =
      merits > 0 ? (1 - shares.model - shares.defensive - shares.each_fitted_alike) / merits : 0;
  const double of_defensive = shares.defensive / (1 - members_.front().component.share);
  std::vector<MixtureComponent> components;
  for (const Member& member : members_) {
    const std::size_t index = components.size();
    const double least =
        index < defensive_
            ? of_defensive * member.component.share
            : std::max(shares.each_fitted_alike / static_cast<double>(members_.size() - defensive_),
                       member.climbing ? kMixture.share_to_climb : 0);
    components.push_back(member.component);
    components.back().slight_score = member.climbing      ? 0
                                     : !exploring         ? kMixture.slight * loss
                                     : index < defensive_ ? kMixture.slight * loss / 10
                                                          : 0;
    components.back().share = static_cast<float>(index == 0 ? shares.model : least + by_merit * member.merit);
  }
  set_components(plan_, std::move(components));
}

/// Each fitted component counts by its share of the frames. A device that was seen only in passing may be any
/// like it, and so all its due goes to those.
void TunedMixture::learn_device_law(DeviceLaw law, Sightings Member::*sightings) {
  constexpr double kLeftAlike = 0.15;
  constexpr double kKeptByDevice = 0.6;
  constexpr double kSightingsToStandOut = 4;
  struct Due {
    double share = 0;
    double sightings = 0;
  };
  std::map<u32, Due> dues;
  double all = 0;
  for (std::size_t index = defensive_; index < members_.size(); ++index) {
    double sum = 0;
    for (const auto& [entry, mass] : members_[index].*sightings) sum += mass;
    if (sum == 0) continue;
    const double share = plan_.proposal().components[index].share;
    all += share;
    for (const auto& [entry, mass] : members_[index].*sightings) {
      Due& due = dues[entry];
      due = {due.share + share * mass / sum, due.sightings + (mass > sum / 4 ? kSightingsToStandOut : 1)};
    }
  }
  std::vector<double> picks = classes_.alike();
  std::vector<double> in_passing(picks.size());
  for (const auto& [entry, due] : dues) {
    const double share = due.share / all * (1 - kLeftAlike) / kLeftAlike;
    const double kept = due.sightings >= kSightingsToStandOut ? kKeptByDevice * share : 0;
    picks[entry] += kept;
    in_passing[entry] = share - kept;
  }
  std::ranges::transform(picks, classes_.spread(in_passing), picks.begin(), std::plus());
  set_device_law(law, picks, plan_.proposal());
}

}  // namespace gfra::core
