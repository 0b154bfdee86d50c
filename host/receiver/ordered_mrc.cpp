#include "host/receiver/ordered_mrc.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "kernels/model/scalar.hpp"

namespace gfra::core {

double rank_key(double snr) {
  constexpr u64 kDropped = 1 << 12;
  return std::bit_cast<double>((std::bit_cast<u64>(snr) + kDropped / 2) / kDropped * kDropped);
}

std::vector<u32> by_strength(const Scenario& scenario, std::span<const double> powers) {
  std::vector<double> keys(powers.size());
  for (u32 device = 0; device < keys.size(); ++device)
    keys[device] = rank_key(scenario.snr(device, powers[device]));
  std::vector<u32> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](u32 device) { return keys[device]; });
  return order;
}

namespace ordered_mrc {
namespace {

namespace kernel = scalar::ordered_mrc;

/// Decides who is present from the weakest up, so that each member knows its interference when its
/// turn comes, and learns on the way back whether all above it pass.
class SlotEnumeration {
 public:
  /// `members` run from the weakest up.
  SlotEnumeration(const Scenario& scenario, std::span<const double> powers,
                  std::span<const SlotMember> members, std::optional<double> sharpness,
                  const Monitor& monitor)
      : members_(members),
        size_(members.size()),
        threshold_(scenario.sinr_threshold),
        sharpness_(sharpness),
        monitor_(monitor),
        interference_(size_ * size_),
        noise_((size_ + 1) * size_, 1),
        fates_(size_) {
    for (const SlotMember& member : members)
      snr_.push_back(scenario.snr(member.device, powers[member.device]));
    for (std::size_t weak = 0; weak < size_; ++weak) {
      for (std::size_t strong = weak + 1; strong < size_; ++strong) {
        interference_[weak * size_ + strong] =
            snr_[weak] * leakage(scenario, members[weak].device, members[strong].device);
      }
    }
  }

  std::vector<Fate> run() {
    visit(0, noise_.data(), 1);
    return std::move(fates_);
  }

 private:
  /// `chance` is that of the choices so far. Returns the chances that all present from `level` up pass, and
  /// that they do not.
  Fate visit(std::size_t level, const double* noise, double chance) {
    constexpr std::size_t kLevelsBetweenLooks = 18;
    if (level == size_) return {1, 0};
    if (size_ - level == kLevelsBetweenLooks && monitor_.stop_requested()) throw Interrupted();
    const double presence = members_[level].presence;
    const Fate absent = presence < 1 ? visit(level + 1, noise, chance * (1 - presence)) : Fate();
    double* const louder = noise_.data() + (level + 1) * size_;
    for (std::size_t above = level + 1; above < size_; ++above)
      louder[above] = noise[above] + interference_[level * size_ + above];
    const double sinr = snr_[level] / noise[level];
    const double pass = sharpness_                        ? soft_pass({threshold_, *sharpness_}, sinr)
                        : rank_key(sinr / threshold_) > 1 ? 1
                                                          : 0;
    const Fate above = visit(level + 1, louder, chance * presence);
    const Fate present{presence * pass * above.delivered, presence * (1 - pass + pass * above.lost)};
    fates_[level].delivered += chance * present.delivered;
    fates_[level].lost += chance * present.lost;
    return {(1 - presence) * absent.delivered + present.delivered,
            (1 - presence) * absent.lost + present.lost};
  }

  std::span<const SlotMember> members_;
  std::size_t size_;
  double threshold_;
  std::optional<double> sharpness_;
  const Monitor& monitor_;
  std::vector<double> snr_;
  std::vector<double> interference_;  ///< [weaker][stronger].
  std::vector<double> noise_;         ///< A row for each level of the recursion.
  std::vector<Fate> fates_;
};

/// The kernels' `inverse_budget` in double precision, and a shade high, so that an SINR at the threshold
/// fails.
float exact_inverse_budget(double snr, double threshold) {
  const double budget = snr * (rank_key(snr / threshold) - 1);
  return budget > 0 ? static_cast<float>(std::min(kernel::kBudgetExceeded / budget * (1 + 1e-6), 1e37)) : 0;
}

/// Uses the kernels' own functions, so that the table changes no integer.
void add_pair_table(u32 devices, ChannelTables& channel, ReceiverTables& tables) {
  const auto signal = [&](u32 device) { return scalar::ConstRecord{channel.signal({device}), 1}; };
  tables.by_rank.resize(devices);
  std::iota(tables.by_rank.begin(), tables.by_rank.end(), 0);
  std::ranges::sort(tables.by_rank, std::greater(),
                    [&](u32 device) { return signal(device).word(kStrength); });
  for (const u32 device : tables.by_rank) {
    const float inverse_budget = signal(device).real(kInverseBudget);
    for (const u32 other : tables.by_rank) {
      const float gain = scalar::cross_gain(signal(device), signal(other), channel.view(InPlace()));
      tables.pair_interference.push_back(other == device ? kernel::interference_alone(inverse_budget)
                                                         : kernel::interference_from(gain, inverse_budget));
    }
  }
}

}  // namespace

double leakage(const Scenario& scenario, u32 a, u32 b) {
  const std::complex<double> overlap =
      inner_product(scenario.coefficients_of(a), scenario.coefficients_of(b));
  return scenario.antennas == 1 ? 1
                                : (overlap.real() * overlap.real() + overlap.imag() * overlap.imag()) /
                                      (scenario.steady_gain(a) * scenario.steady_gain(b));
}

std::vector<Fate> fates(const Scenario& scenario, std::span<const double> powers,
                        std::span<const SlotMember> members, std::optional<double> sharpness,
                        const Monitor& monitor) {
  return SlotEnumeration(scenario, powers, members, sharpness, monitor).run();
}

void add_fixed_tables(const Scenario& scenario, std::span<const double> powers, const DeviceOrder& user_index,
                      ChannelTables& channel, ReceiverTables& tables) {
  tables.settings.lone_packets_pass = true;
  for (KernelDevice index; user_index.has(index); ++index) {
    const u32 device = user_index[index];
    const float inverse_budget =
        exact_inverse_budget(scenario.snr(device, powers[device]), scenario.sinr_threshold);
    channel.signal(index)[kInverseBudget] = std::bit_cast<u32>(inverse_budget);
    tables.settings.lone_packets_pass = tables.settings.lone_packets_pass && inverse_budget > 0;
  }
  if (user_index.size() <= kSmallNetwork) add_pair_table(scenario.devices(), channel, tables);
}

}  // namespace ordered_mrc
}  // namespace gfra::core
