#include "host/methods/optimum/slot_powers.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "host/scenario/scenario.hpp"

namespace gfra::core {
namespace {

constexpr double kRounding = 1e-12;

u32 lowest(u32 mask) { return static_cast<u32>(std::countr_zero(mask)); }

class SlotBranchAndBound {
 public:
  SlotBranchAndBound(const SlotProblem& problem, double work, SlotSolution& solution)
      : problem_(problem),
        allowance_(work),
        best_(solution),
        resume_path_(std::exchange(solution.path, {})),
        subsets_(1U << problem.size),
        members_(subsets_),
        decoded_(subsets_),
        noise_(std::size_t{problem.size} * subsets_, 1),
        least_interference_(noise_.size()),
        decoded_bound_(subsets_),
        upper_masks_(subsets_),
        powers_(problem.size) {}

  double advance() {
    best_.complete = true;
    best_.upper_bound = best_.value;
    grow({0, subsets_ - 1, 0, 0});
    best_.upper_bound = std::max(best_.upper_bound, best_.value);
    return work_;
  }

 private:
  struct Stack {
    u32 height;
    u32 waiting;   ///< A mask of the devices not yet stacked.
    double floor;  ///< The least power that ranks on top.
    double price;
  };

  /// Powers `first` to `last` of those that `device` may try on top of a stack.
  struct Branch {
    u32 device;
    std::size_t first;
    std::size_t last;
    double bound;
  };

  /// Subsets of the stack are numbered with a bit for each height.
  double* noise_on(u32 device) { return noise_.data() + std::size_t{device} * subsets_; }

  void grow(const Stack& stack) {
    std::vector<double>& powers = powers_[stack.height];
    powers.clear();
    std::array<Branch, kMostSolvedDevices> branches{};
    std::size_t count = 0;
    for (u32 rest = stack.waiting; rest != 0; rest &= rest - 1) {
      const std::size_t first = powers.size();
      list_powers(stack, lowest(rest), powers);
      if (powers.size() > first)
        branches.at(count++) = bounded(stack, {lowest(rest), first, powers.size() - 1, 0});
    }
    const std::span open = std::span(branches).first(count);
    std::ranges::sort(open, [](const Branch& a, const Branch& b) {
      return a.bound != b.bound ? a.bound > b.bound : a.device < b.device;
    });
    explore_each(stack, open);
  }

  void explore_each(const Stack& stack, std::span<const Branch> children) {
    std::size_t child = resume_path_.forks == 0 ? 0 : resume_path_.children.at(--resume_path_.forks);
    for (; child < children.size(); ++child) {
      const bool had_stopped = !best_.complete;
      explore(stack, children[child]);
      resume_path_.forks = 0;  // What is left of it, if a branch on the way has since been outdone.
      if (!had_stopped && !best_.complete)
        best_.path.children.at(best_.path.forks++) = static_cast<std::uint8_t>(child);
    }
  }

  void list_powers(const Stack& stack, u32 device, std::vector<double>& powers) {
    double most = problem_.most[device];
    for (u32 rest = stack.waiting & ~(1U << device); rest != 0; rest &= rest - 1)
      most = std::min(most, problem_.most[lowest(rest)] / (1 + kMargin));
    const double least = std::max(problem_.least[device], stack.floor);
    if (least > most * (1 + kRounding)) return;
    const auto first = std::ssize(powers);
    powers.push_back(least);
    for (u32 below = 0; below < 1U << stack.height; ++below) {
      const double power = problem_.threshold * noise_on(device)[below];
      if (power > least * (1 + kRounding) && power <= most) powers.push_back(power);
    }
    std::sort(powers.begin() + first, powers.end());
    powers.erase(std::unique(powers.begin() + first, powers.end()), powers.end());
  }

  void explore(const Stack& stack, const Branch& branch) {
    if (branch.bound <= best_.value + 1e-15) return;
    if (work_ > allowance_) {
      best_.complete = false;
      best_.upper_bound = std::max(best_.upper_bound, branch.bound);
      return;
    }
    if (branch.first < branch.last) {
      const std::size_t middle = (branch.first + branch.last) / 2;
      const Branch low = bounded(stack, {branch.device, branch.first, middle, 0});
      const Branch high = bounded(stack, {branch.device, middle + 1, branch.last, 0});
      return explore_each(stack, low.bound >= high.bound ? std::array{low, high} : std::array{high, low});
    }
    snr_[branch.device] = powers_[stack.height][branch.first];
    const Stack taller = place(stack, branch);
    if (taller.waiting != 0) return grow(taller);
    best_.found = true;
    best_.value = branch.bound;  // With nothing left open, the bound is the value.
    best_.snr = snr_;
  }

  /// Stacks the device as if it decoded at the branch's highest power and disturbed at its lowest.
  Stack place(const Stack& stack, const Branch& branch) {
    const double low = powers_[stack.height][branch.first];
    const double tolerated = powers_[stack.height][branch.last] / problem_.threshold * (1 + kRounding);
    const u32 top = 1U << stack.height;
    const u32 waiting = stack.waiting & ~(1U << branch.device);
    for (u32 below = 0; below < top; ++below) {
      members_[top + below] = members_[below] | (1U << branch.device);
      decoded_[top + below] = noise_on(branch.device)[below] <= tolerated ? decoded_[below] + 1 : 0;
    }
    for (u32 rest = waiting; rest != 0; rest &= rest - 1) {
      double* const noise = noise_on(lowest(rest));
      const double added = low * problem_.leakage[lowest(rest)][branch.device];
      for (u32 below = 0; below < top; ++below) noise[top + below] = noise[below] + added;
    }
    return {stack.height + 1, waiting, low * (1 + kMargin),
            stack.price + low * problem_.price[branch.device]};
  }

  /// Lets the waiting devices take, in each frame by itself, the best order and full power, while
  /// disturbing each other as little as their lowest powers allow.
  Branch bounded(const Stack& under, Branch branch) {
    const Stack stack = place(under, branch);
    std::array<u32, kMostSolvedDevices> waiting{};
    u32 count = 0;
    double price = stack.price;
    for (u32 rest = stack.waiting; rest != 0; rest &= rest - 1) waiting.at(count++) = lowest(rest);
    const u32 uppers = 1U << count;
    for (u32 j = 0; j < count; ++j) {
      const double least = std::max(problem_.least[waiting[j]], stack.floor);
      price += least * problem_.price[waiting[j]];
      for (u32 rest = 0; rest < 1U << j; ++rest)
        upper_masks_[(1U << j) + rest] = upper_masks_[rest] | (1U << waiting[j]);
      for (u32 i = 0; i < count; ++i) {
        double* const crowd = least_interference_.data() + std::size_t{i} * uppers;
        crowd[0] = 0;
        for (u32 rest = 0; rest < 1U << j; ++rest)
          crowd[(1U << j) + rest] = crowd[rest] + least * problem_.leakage[waiting[i]][waiting[j]];
      }
    }

    double together = 0;
    double apart = 0;
    std::array<double, kMostSolvedDevices> room{};
    for (u32 below = 0; below < 1U << stack.height; ++below) {
      for (u32 i = 0; i < count; ++i)
        room[i] =
            problem_.most[waiting[i]] / problem_.threshold * (1 + kRounding) - noise_on(waiting[i])[below];
      for (u32 upper = 0; upper < uppers; ++upper) {
        int most = upper == 0 ? decoded_[below] : 0;
        for (u32 rest = upper; rest != 0; rest &= rest - 1) {
          const u32 i = lowest(rest);
          const u32 others = upper & ~(1U << i);
          most = std::max(most, least_interference_[std::size_t{i} * uppers + others] <= room[i]
                                    ? decoded_bound_[others] + 1
                                    : 0);
        }
        decoded_bound_[upper] = most;
        const double chance = problem_.law[members_[below] | upper_masks_[upper]];
        together += chance * most;
        apart += chance * decoded_[below];
      }
    }
    if (resume_path_.forks == 0) work_ += subsets_ * (1 + count / 2.0);
    branch.bound = std::min(together - price, apart - stack.price + problem_.ceilings[stack.waiting]);
    return branch;
  }

  const SlotProblem& problem_;
  double allowance_;
  double work_ = 0;
  SlotSolution& best_;
  BranchPath resume_path_;
  u32 subsets_;
  std::vector<u32> members_;   ///< By subset of the stack: its mask of devices...
  std::vector<int> decoded_;   ///< ...how many of them are decoded...
  std::vector<double> noise_;  ///< ...and, for each device, the noise and interference that it would meet.
  /// [waiting device][subset of the waiting]: their least interference on it.
  std::vector<double> least_interference_;
  std::vector<int> decoded_bound_;
  std::vector<u32> upper_masks_;
  std::vector<std::vector<double>> powers_;  ///< By height: the powers on offer.
  std::array<double, kMostSolvedDevices> snr_{};
};

}  // namespace

double advance_slot(const SlotProblem& problem, double work, SlotSolution& solution) {
  return SlotBranchAndBound(problem, work, solution).advance();
}

}  // namespace gfra::core
