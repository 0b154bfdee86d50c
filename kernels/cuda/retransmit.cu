// Launches the kernels of retransmissions.

#include <algorithm>

#include "kernels/cuda/pacer.hpp"
#include "kernels/cuda/round_workspace.cuh"
#include "kernels/cuda/run_kernels.cuh"
#include "kernels/run_tally.hpp"

namespace gfra::core::cuda {
namespace {

class CardRuns : public Simulation {
 public:
  CardRuns(LentLauncher launcher, const Plan& plan)
      : launcher_(std::move(launcher)),
        plan_(plan.view(tables_)),
        view_(plan.retransmission().view(tables_)),
        piece_frames_(plan.frames_in_piece()),
        team_(TileOfRuns::team_for(plan.traffic.independent)),
        counted_devices_(plan.counted_devices()),
        aged_devices_(plan.retransmission().tallies_device_ages ? plan.devices() : 0),
        usual_copies_(plan.retransmission().mean_sends * plan.mean_copies * runs()) {
    const u32 most_copies = plan_.repetition.repeats() ? plan.repetition.counts.back() : 1;
    const auto layout =
        RoundLayout::on_chip(plan_, plan.retransmission().mean_sends, plan.mean_copies, most_copies);
    if (SharedTileLayout::suits(plan_, usual_copies_)) {
      kernel_ = Kernel::shared_tiles;
      grid_ = launcher_->resident_grid(step_shared_tiles, kTileThreads);
    } else if (layout && layout->frames == runs()) {
      kernel_ = Kernel::rounds;
      on_chip_ = layout;
      grid_ =
          launcher_->resident_grid(step_rounds<Memory::shared>, kTileThreads, layout->bytes / sizeof(u32));
    } else {
      grid_ = launcher_->resident_grid(step_rounds<Memory::global>, kTileThreads);
    }
    grid_ = grid_.at_most(launcher_->pieces_that_fit(places() * (kBytesOfPlace + 2 * sizeof(WaitingPacket))));
  }

  Tally tally(FrameRange range) override {
    GFRA_EXPECT(range.first % piece_frames_ == 0);
    const CardGuard guard = launcher_->select();
    Tally total{};
    total.delays.resize(std::size_t{view_.delay_bins} * kBatches);
    total.devices.all.resize(counted_devices_);
    total.device_ages.all.resize(aged_devices_);
    RunState state{};
    state.delays = delays_.zeros(total.delays.size());
    state.per_device = per_device_.zeros(counted_devices_);
    state.device_ages = device_ages_.zeros(total.device_ages.size());
    for (u64 done = 0; done < range.count; done += frames_to_fill()) {
      state.first_group = (range.first + done) / piece_frames_;
      state.frames = std::min(range.count - done, frames_to_fill());
      simulate_wave(state, total, [&](double share) {
        on_progress((static_cast<double>(done) + share * static_cast<double>(state.frames)) /
                    static_cast<double>(range.count));
      });
    }
    delays_.download(total.delays.data(), total.delays.size());
    device_ages_.download(total.device_ages.data(), total.device_ages.size());
    per_device_.download(total.devices.data(), counted_devices_);
    trim_delays(total);
    return total;
  }

  [[nodiscard]] u64 frames_to_fill() const override { return grid_.blocks * piece_frames_; }

 private:
  enum class Kernel : std::uint8_t { shared_tiles, rounds, rounds_in_global_memory };

  [[nodiscard]] u32 runs() const { return 1U << plan_.traffic.tile_shift; }
  [[nodiscard]] std::size_t places() const { return places_in_group(plan_.traffic); }

  /// As many groups as the card holds at once, from their start to their end.
  void simulate_wave(RunState state, Tally& total, const auto& report) {
    const auto groups = static_cast<u32>((state.frames - 1) / piece_frames_ + 1);
    std::vector<RunCounts> ledgers(std::size_t{groups} * runs() * ledgers_of_run(plan_.traffic));
    state.buffers = buffers_.zeros(groups * places());
    state.sends = sends_.zeros(groups * places());
    state.ledgers = ledgers_.zeros(ledgers.size());
    state.newest_sums = newest_sums_.zeros(std::size_t{groups} * runs());
    const u32 woken_words = WokenBits::words_for(plan_.traffic);
    const RunWork work{view_,
                       state,
                       groups,
                       progress_.reserve(groups),
                       waiting_.reserve(groups * places() * 2),
                       {woken_.zeros(std::size_t{groups} * woken_words), woken_words},
                       team_};
    launcher_->launch(begin_runs, {groups, kThreads, 0}, plan_, work);
    reached_.assign(groups, {view_.schedule.skipped, 0, 0});
    for (u32 slowest = 0; slowest < view_.schedule.last_frame;) {
      if (slowest != 0) report(static_cast<double>(slowest) / view_.schedule.last_frame);
      step(kernel_, work, kMaxRunFrames);
      // One full step is soon past. Where most groups have met one, it is the rule.
      u32 stuck = 0;
      for (const GroupProgress& group : reached_) stuck += group.copies != 0 ? 1 : 0;
      RunWork detour = work;
      detour.stuck_only = true;
      if (stuck != 0)
        step(Kernel::rounds_in_global_memory, detour, 2 * stuck > groups + 1 ? kMaxRunFrames : 2);
      slowest = kMaxRunFrames;
      for (const GroupProgress& group : reached_) slowest = std::min(slowest, group.frames);
    }
    launcher_->launch(
        close_runs,
        launcher_->resident_grid(close_runs, kThreads).at_most(u64{groups} * view_.senders / kThreads + 1),
        plan_.traffic, work);
    ledgers_.download(ledgers.data(), ledgers.size());
    add_ledgers(plan_.traffic, state.first_group, ledgers, total);
  }

  /// One launch, of as many steps as its pace allows and at most `most_steps`.
  void step(Kernel kernel, RunWork work, u32 most_steps) {
    const bool off_chip = kernel == Kernel::rounds_in_global_memory;
    Pacer& pacer = off_chip ? off_chip_pacer_ : pacer_;
    work.steps = static_cast<u32>(std::min<u64>(pacer.stride(), most_steps));
    const Grid grid = off_chip ? fit_workspace(work.groups) : grid_.at_most(work.groups);
    Pacer timed = pacer;
    timed.run(work.steps, [&] {
      if (off_chip) {
        launcher_->launch(step_rounds<Memory::global>, grid, plan_, *off_chip_, work, workspace_.data());
      } else if (kernel == Kernel::rounds) {
        launcher_->launch(step_rounds<Memory::shared>, grid, plan_, *on_chip_, work, nullptr);
      } else {
        launcher_->launch(step_shared_tiles, grid, plan_, SharedTileLayout(plan_), work);
      }
    });
    const std::vector<GroupProgress> before = reached_;
    progress_.download(reached_.data(), reached_.size());
    // A launch in which every group stopped early says nothing of the pace.
    for (std::size_t group = 0; group < before.size(); ++group) {
      if (reached_[group].frames - before[group].frames == work.steps) pacer = timed;
    }
  }

  /// For the fullest step so far.
  Grid fit_workspace(u32 groups) {
    auto copies = static_cast<u32>(usual_copies_);
    for (const GroupProgress& group : reached_) copies = std::max(copies, group.copies);
    if (!off_chip_ || off_chip_->copies < copies)
      off_chip_ = RoundLayout::in_global_memory(plan_, runs(), copies + copies / 2 + kThreads);
    return workspace_.fit(*off_chip_, {groups, kTileThreads, 0});
  }

  static constexpr u64 kFirstSteps = 8;

  LentLauncher launcher_;
  Uploader tables_{*launcher_};
  PlanView plan_;
  RetransmissionView view_;
  u64 piece_frames_;
  u32 team_;
  u32 counted_devices_;
  u32 aged_devices_;
  double usual_copies_;  ///< In a step.
  Kernel kernel_ = Kernel::rounds_in_global_memory;
  Grid grid_{};
  std::optional<RoundLayout> on_chip_;
  std::optional<RoundLayout> off_chip_;
  Pacer pacer_{*launcher_, kFirstSteps};
  Pacer off_chip_pacer_{*launcher_, kFirstSteps};
  std::vector<GroupProgress> reached_;
  DeviceBuffer<GroupProgress> progress_{*launcher_};
  DeviceBuffer<PacketBuffer> buffers_{*launcher_};
  DeviceBuffer<u32> sends_{*launcher_};
  DeviceBuffer<WaitingPacket> waiting_{*launcher_};
  DeviceBuffer<RunCounts> ledgers_{*launcher_};
  DeviceBuffer<u64> newest_sums_{*launcher_};
  DeviceBuffer<u64> delays_{*launcher_};
  DeviceBuffer<u64> device_ages_{*launcher_};
  DeviceBuffer<DeviceCounts> per_device_{*launcher_};
  DeviceBuffer<u32> woken_{*launcher_};
  RoundWorkspace workspace_{*launcher_};
};

}  // namespace

std::unique_ptr<Simulation> prepare_runs(LentLauncher launcher, const Plan& plan) {
  return std::make_unique<CardRuns>(std::move(launcher), plan);
}

}  // namespace gfra::core::cuda
