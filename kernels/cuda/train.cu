// Launches the training kernels.

#include <functional>

#include "kernels/cuda/adagrad_kernel.cuh"
#include "kernels/cuda/pacer.hpp"
#include "kernels/cuda/round_workspace.cuh"
#include "kernels/cuda/trial_kernel.cuh"

namespace gfra::core::cuda {
namespace {

bool has_exact_frame(const FrameBatch& batch, u32 exact_limit) {
  for (u32 frame = 0; frame < batch.frames; ++frame) {
    const u32 senders = batch.offsets[frame + 1] - batch.offsets[frame];
    if (senders != 0 && senders <= exact_limit) return true;
  }
  return false;
}

class CudaTrainingEngine : public TrainingEngine {
 public:
  CudaTrainingEngine(LentLauncher launcher, const TrainingProblem& problem)
      : launcher_(std::move(launcher)),
        problem_(problem),
        channel_(problem.channel.view(lasting_tables_)),
        draw_grid_(launcher_->resident_grid(draw_packets, kThreads)),
        exact_grid_(launcher_->resident_grid(exact_gradients, kThreads)),
        sampled_grid_(launcher_->resident_grid(sampled_gradients, kThreads, slots())),
        score_grid_(launcher_->resident_grid(score_candidates, kThreads, slots())),
        spare_bytes_(launcher_->pieces_that_fit(1)) {}

  void add_gradient(const FrameBatch& batch, const GradientJob& job, std::span<i64> sums) override {
    const CardGuard guard = begin_step();
    GradientJob placed = job;
    if (has_exact_frame(batch, job.exact_limit))
      placed.slot_probabilities = rows_.upload(job.slot_probabilities, entries());
    launch_gradients(problem_.view(channel_, step_tables_), batch, place(batch), placed,
                     gradient_.zeros(sums.size()));
    pacer_.wait();
    downloaded_.resize(sums.size());
    gradient_.download(downloaded_.data(), sums.size());
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += static_cast<i64>(downloaded_[i]);
  }

  void score_moves(const FrameBatch& batch, const MoveJob& job, std::span<int> scores) override {
    const CardGuard guard = begin_step();
    const MoveJob placed{job.movers,
                         job.candidates,
                         step_tables_(job.mover_of, problem_.devices()),
                         step_tables_(job.candidate_slots, std::size_t{job.movers} * job.candidates),
                         step_tables_(job.leavers, std::size_t{job.movers} * job.candidates),
                         step_tables_(job.level_shares, std::size_t{job.movers} * kLevels)};
    const TrainingView problem = problem_.view(channel_, step_tables_);
    const FrameBatch frames = place(batch);
    for (u32 needed = probe_records_; needed != 0; most_needed_.download(&needed, 1)) {
      if (needed > probe_records_) probe_records_ = 2 * needed;
      u32* const sums = scores_.zeros(scores.size());
      most_needed_.zeros(1);
      for_parts(problem, batch, frames, job.candidates * kLevels,
                [&](const Part& part) { launch_scores(problem, part, placed, sums); });
      pacer_.wait();
    }
    scores_.download(reinterpret_cast<u32*>(scores.data()), scores.size());
  }

  void score_trials(const FrameBatch& batch, const TrialJob& job, std::span<u64> scores) override {
    const CardGuard guard = begin_step();
    const TrainingView problem = problem_.view(channel_, step_tables_);
    const PlanView plan = job.plan(problem, step_tables_);
    const FrameBatch frames = place(batch);
    const float* const shares = step_tables_(job.power_shares);
    const Trial* const trials = trials_.upload(job.trials.data(), job.trials.size());
    u64* const sums = gradient_.zeros(scores.size());
    u64 senders = 1;
    for (const Trial& trial : job.trials) senders = std::max<u64>(senders, batch.senders(trial.frame));
    const RoundLayout layout = RoundLayout::in_global_memory(
        plan, kOptions,
        static_cast<u32>(std::min<u64>(senders * kOptions * job.repetition.counts.back(), kNone)));
    const Grid grid = rounds_.fit(
        layout, launcher_->resident_grid(score_patterns, kTileThreads).at_most(job.trials.size()));
    for (std::size_t done = 0; done < job.trials.size();) {
      // A copy costs about what a probe does.
      const auto count = static_cast<u32>(std::min<u64>(
          std::max(pacer_.stride() / layout.copies, u64{2} * grid.blocks), job.trials.size() - done));
      pacer_.run(u64{count} * layout.copies, [&] {
        launcher_->launch(score_patterns, grid.at_most(count), plan, layout, frames, trials + done, count,
                          shares, problem.weights, rounds_.data(), sums);
      });
      done += count;
      on_progress(static_cast<double>(done) / static_cast<double>(job.trials.size()));
    }
    gradient_.download(scores.data(), scores.size());
  }

  void keep_frames(const FrameList& frames) override {
    const CardGuard guard = launcher_->select();
    if (frames.devices.size() * sizeof(u32) > spare_bytes_ / 2) return;  // Each step then brings its own.
    kept_on_card_ = {frames.frames(), lasting_tables_(frames.offsets), lasting_tables_(frames.devices), 0};
    kept_ = &frames;
  }

  bool keep_adagrad(const AdagradView& state) override {
    const CardGuard guard = launcher_->select();
    const std::size_t devices = state.devices;
    host_state_ = state_ = state;
    state_.rows = rows_.upload(state.rows, entries());
    state_.powers = powers_.upload(state.powers, devices);
    state_.squares = squares_.upload(state.squares, entries() + devices);
    state_.least_powers = least_powers_.upload(state.least_powers, devices);
    resident_tables_.rewind();
    resident_ = problem_.view(channel_, resident_tables_);
    // The tables are this engine's own copies, so the update may write to them.
    tables_ = {gradient_.zeros(entries() + devices), seen_.zeros(devices),
               const_cast<u32*>(resident_.slot_table.starts), const_cast<float*>(resident_.power_shares)};
    update_grid_ = launcher_->resident_grid(update_devices, kThreads).at_most(devices / kThreads + 1);
    projection_.reserve(std::size_t{update_grid_.blocks} * kThreads * slots());
    return true;
  }

  void step_adagrad(const FrameBatch& batch, const GradientJob& job) override {
    const CardGuard guard = begin_step();
    const FrameBatch placed = place(batch);
    const u32 packets = batch.offsets[batch.frames] - batch.offsets[0];
    launch_gradients(resident_, batch, placed, {job.smoothing, job.exact_limit, state_.rows}, tables_.sums);
    launcher_->launch(mark_seen, draw_grid_.at_most(packets / kThreads + 1), placed.devices, packets,
                      tables_.seen);
    launcher_->launch(update_devices, update_grid_, state_, tables_, 1 / (kGradientScale * batch.frames),
                      projection_.data());
  }

  void fetch_adagrad() override {
    const CardGuard guard = launcher_->select();
    pacer_.wait();
    // A failure halfway must leave the host's state whole, since the work would go on from there.
    std::vector<double> fetched(2 * (entries() + state_.devices));
    double* const powers = fetched.data() + entries();
    double* const squares = powers + state_.devices;
    rows_.download(fetched.data(), entries());
    powers_.download(powers, state_.devices);
    squares_.download(squares, entries() + state_.devices);
    std::copy(fetched.data(), powers, host_state_.rows);
    std::copy(powers, squares, host_state_.powers);
    std::copy_n(squares, entries() + state_.devices, host_state_.squares);
  }

 private:
  /// Work is counted in probes, each of which tries one packet in one slot or at one power.
  static constexpr u64 kFirstProbesPerMultiprocessor = 1 << 16;

  [[nodiscard]] u32 slots() const { return problem_.slot_table.slots; }
  [[nodiscard]] std::size_t entries() const { return std::size_t{problem_.devices()} * slots(); }

  [[nodiscard]] std::size_t blocks_that_fit(std::size_t block_words) const {
    return std::max<std::size_t>(spare_bytes_ / 2 / (block_words * sizeof(u32)), 1);
  }

  void launch_scores(const TrainingView& problem, const Part& part, const MoveJob& job, u32* sums) {
    if (problem.receiver.papers_rule)
      return launcher_->launch(score_candidates, score_grid_.at_most(part.frames), part, job, slots(),
                               problem.receiver, sums);
    const std::size_t words = std::size_t{probe_records_} * (scalar::kSignal + channel_.signal_words()) +
                              scalar::receiver_workspace_words(channel_, problem.receiver);
    if (words * kThreads > kNone) throw OutOfCardMemory("a slot holds too many packets for the card");
    const Grid grid = launcher_->resident_grid(decode_candidates, kThreads, slots())
                          .at_most(std::min<u64>(part.frames, blocks_that_fit(words * kThreads)));
    const ProbeWorkspace workspace{workspace_.reserve(grid.blocks * words * kThreads), probe_records_,
                                   static_cast<u32>(words), most_needed_.data()};
    launcher_->launch(decode_candidates, grid, problem, part, job, workspace, sums);
  }

  CardGuard begin_step() {
    step_tables_.rewind();
    return launcher_->select();
  }

  /// The same batch on the card: among the frames that are kept there, or else uploaded now.
  FrameBatch place(const FrameBatch& batch) {
    const std::less_equal<const u32*> not_after;
    if (kept_ != nullptr && not_after(kept_->offsets.data(), batch.offsets) &&
        not_after(batch.offsets, &kept_->offsets.back())) {
      return {batch.frames, kept_on_card_.offsets + (batch.offsets - kept_->offsets.data()),
              kept_on_card_.devices + batch.offsets[0], batch.step};
    }
    return {batch.frames, step_tables_(batch.offsets, batch.frames + 1),
            step_tables_(batch.devices, batch.offsets[batch.frames] - batch.offsets[0]), batch.step};
  }

  void launch_gradients(const TrainingView& problem, const FrameBatch& batch, const FrameBatch& placed,
                        const GradientJob& job, u64* sums) {
    const bool any_exact = has_exact_frame(batch, job.exact_limit);
    const AddToRow add{sums, slots() + 1};
    for_parts(problem, batch, placed, slots(), [&](const Part& part) {
      if (any_exact) {
        const std::size_t block_doubles = exact_scratch_size(job.exact_limit) * kThreads;
        const std::size_t fitting = blocks_that_fit(2 * block_doubles);
        const Grid grid = exact_grid_.at_most(std::min<std::size_t>(fitting, part.frames / kThreads + 1));
        launcher_->launch(exact_gradients, grid, part, job, subsets_.reserve(grid.blocks * block_doubles),
                          add);
      }
      launcher_->launch(sampled_gradients, sampled_grid_.at_most(part.frames), part, job,
                        soft_.reserve(part.packets.capacity), add);
    });
  }

  /// Cuts the batch into parts, draws the slots and channels of each, and calls `body` with it. The last
  /// parts may still be running when this returns.
  void for_parts(const TrainingView& problem, const FrameBatch& batch, const FrameBatch& placed,
                 u32 probes_per_packet, const auto& body) {
    const u64 fitting = most_packets_in_part(spare_bytes_, channel_.signal_words(), probes_per_packet);
    for (u32 first = 0, end = 0; first < batch.frames; first = end) {
      const u64 most = std::min(fitting, pacer_.stride() / probes_per_packet);
      for (++end; end < batch.frames && batch.offsets[end + 1] - batch.offsets[first] <= most;) ++end;
      const u32 count = batch.offsets[end] - batch.offsets[first];
      if (count == 0) continue;
      const u32 first_packet = batch.offsets[first] - batch.offsets[0];
      const Packets packets{slot_.reserve(count),
                            gain_.reserve(count),
                            snr_.reserve(count),
                            weaker_.reserve(count),
                            signals_.reserve(std::size_t{count} * channel_.signal_words()),
                            count,
                            channel_.antennas,
                            channel_.coded,
                            problem.weights != nullptr ? weight_.reserve(count) : nullptr};
      const Part part{end - first, first_packet, placed.offsets + first, placed.devices + first_packet,
                      batch.step,  packets};
      pacer_.queue(u64{count} * probes_per_packet, [&] {
        launcher_->launch(draw_packets, draw_grid_.at_most(count / kThreads + 1), problem, part);
        body(part);
      });
      if (end != batch.frames) on_progress(static_cast<double>(end) / batch.frames);
    }
  }

  LentLauncher launcher_;
  const TrainingProblem& problem_;
  Uploader lasting_tables_{*launcher_};
  Uploader step_tables_{*launcher_};
  ChannelView channel_;
  Grid draw_grid_;
  Grid exact_grid_;
  Grid sampled_grid_;
  Grid score_grid_;
  std::size_t spare_bytes_;
  Pacer pacer_{*launcher_, kFirstProbesPerMultiprocessor * launcher_->card().multiprocessors};

  // The packets of a part, and what is worked out from them.
  DeviceBuffer<u32> slot_{*launcher_};
  DeviceBuffer<float> gain_{*launcher_};
  DeviceBuffer<float> snr_{*launcher_};
  DeviceBuffer<u32> weaker_{*launcher_};
  DeviceBuffer<u32> weight_{*launcher_};
  DeviceBuffer<u32> signals_{*launcher_};
  DeviceBuffer<SoftPacket> soft_{*launcher_};
  DeviceBuffer<double> subsets_{*launcher_};
  DeviceBuffer<u64> gradient_{*launcher_};
  DeviceBuffer<u32> scores_{*launcher_};
  std::vector<u64> downloaded_;

  // For receivers other than the paper's, and for trials.
  DeviceBuffer<u32> workspace_{*launcher_};
  u32 probe_records_ = 8;
  DeviceBuffer<u32> most_needed_{*launcher_};
  DeviceBuffer<Trial> trials_{*launcher_};
  RoundWorkspace rounds_{*launcher_};

  const FrameList* kept_ = nullptr;
  FrameBatch kept_on_card_{};

  // Algorithm 1's state, while it is kept here.
  AdagradView host_state_{};
  AdagradView state_{};
  Uploader resident_tables_{*launcher_};
  TrainingView resident_{};
  AdagradTables tables_{};
  Grid update_grid_{};
  DeviceBuffer<double> rows_{*launcher_};
  DeviceBuffer<double> powers_{*launcher_};
  DeviceBuffer<double> squares_{*launcher_};
  DeviceBuffer<double> least_powers_{*launcher_};
  DeviceBuffer<double> projection_{*launcher_};
  DeviceBuffer<u32> seen_{*launcher_};
};

}  // namespace

std::size_t most_packets_in_part(std::size_t spare_bytes, u32 signal_words, u32 probes_per_packet) {
  constexpr std::size_t kMostOffset = std::size_t{1} << 31;
  const std::size_t packet_bytes = (5 + signal_words) * sizeof(u32) + sizeof(SoftPacket);
  return std::min(spare_bytes / 2 / packet_bytes, kMostOffset / std::max(signal_words, probes_per_packet));
}

std::unique_ptr<TrainingEngine> prepare_training(LentLauncher launcher, const TrainingProblem& problem) {
  return std::make_unique<CudaTrainingEngine>(std::move(launcher), problem);
}

}  // namespace gfra::core::cuda
