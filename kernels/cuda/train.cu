// Launches the learning kernels. A step is one upload, a few launches and one download.

#include "kernels/cuda/training_kernels.cuh"

namespace gfra::core::cuda {
namespace {

class CudaTrainingEngine : public TrainingEngine {
 public:
  CudaTrainingEngine(const Card& card, const TrainingProblem& problem)
      : card_(card),
        problem_(problem),
        channel_(problem.channel.view(channel_tables_)),
        draw_grid_(resident_grid(card, draw_packets, 0)),
        exact_grid_(resident_grid(card, exact_gradients, 0)),
        sampled_grid_(resident_grid(card, sampled_gradients, slots())),
        score_grid_(resident_grid(card, score_candidates, slots())),
        spare_bytes_(pieces_that_fit(1)) {}

  void add_gradient(const FrameBatch& batch, const GradientJob& job, std::span<i64> sums) override {
    select();
    const AddToRow add{gradient_.zeros(sums.size()), slots() + 1};
    const bool any_exact = has_exact_frame(batch, job.exact_limit);
    GradientJob placed = job;
    if (any_exact)
      placed.slot_probabilities =
          rows_.upload(job.slot_probabilities, std::size_t{problem_.devices()} * slots());
    for_parts(batch, slots(), [&](const Part& part, u32 packets) {
      if (any_exact) {
        const std::size_t block_doubles = exact_scratch_size(job.exact_limit) * kThreads;
        const std::size_t fitting =
            std::max<std::size_t>(spare_bytes_ / 2 / (block_doubles * sizeof(double)), 1);
        const Grid grid = at_most(exact_grid_, std::min<std::size_t>(fitting, part.frames / kThreads + 1));
        launch(exact_gradients, grid, part, placed, subsets_.reserve(grid.blocks * block_doubles), add);
      }
      launch(sampled_gradients, at_most(sampled_grid_, part.frames), part, placed, soft_.reserve(packets),
             add);
    });
    downloaded_.resize(sums.size());
    gradient_.download(downloaded_.data(), sums.size());
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += static_cast<i64>(downloaded_[i]);
  }

  void score_moves(const FrameBatch& batch, const MoveJob& job, std::span<int> scores) override {
    select();
    const MoveJob placed{job.movers, job.candidates, step_tables_(job.mover_of, problem_.devices()),
                         step_tables_(job.candidate_slots, std::size_t{job.movers} * job.candidates),
                         step_tables_(job.level_shares, std::size_t{job.movers} * kLevels)};
    u32* const sums = scores_.zeros(scores.size());
    for_parts(batch, job.candidates * kLevels, [&](const Part& part, u32 /*packets*/) {
      launch(score_candidates, at_most(score_grid_, part.frames), part, placed, slots(),
             problem_.receiver.view(step_tables_), sums);
    });
    scores_.download(reinterpret_cast<u32*>(scores.data()), scores.size());
  }

 private:
  [[nodiscard]] u32 slots() const { return problem_.slot_table.slots; }

  void select() {
    check(cudaSetDevice(card_.ordinal), "choosing a card");
    step_tables_.rewind();
  }

  static Grid at_most(Grid grid, std::size_t blocks) {
    return {static_cast<u32>(std::min<std::size_t>(grid.blocks, blocks)), grid.shared_words};
  }

  static bool has_exact_frame(const FrameBatch& batch, u32 exact_limit) {
    for (u32 frame = 0; frame < batch.frames; ++frame) {
      const u32 senders = batch.offsets[frame + 1] - batch.offsets[frame];
      if (senders != 0 && senders <= exact_limit) return true;
    }
    return false;
  }

  /// Cuts the batch so that a part fits in memory and its launch stays short, and draws each part.
  void for_parts(const FrameBatch& batch, u32 probes_per_packet, const auto& body) {
    constexpr std::size_t kProbesPerMultiprocessor = 1 << 20;
    const std::size_t packet_bytes = (4 + channel_.signal_words()) * sizeof(u32) + sizeof(SoftPacket);
    const std::size_t most = std::min(spare_bytes_ / 2 / packet_bytes,
                                      kProbesPerMultiprocessor * card_.multiprocessors / probes_per_packet);
    const TrainingView problem = problem_.view(channel_, step_tables_);
    const u32* const offsets = step_tables_(batch.offsets, batch.frames + 1);
    const u32* const devices = step_tables_(batch.devices, batch.offsets[batch.frames] - batch.offsets[0]);
    for (u32 first = 0, end = 0; first < batch.frames; first = end) {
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
                            channel_.antennas};
      const Part part{end - first, first_packet, offsets + first, devices + first_packet,
                      batch.step,  packets};
      launch(draw_packets, at_most(draw_grid_, count / kThreads + 1), problem, part);
      body(part, count);
      if (end < batch.frames) on_progress(static_cast<double>(end) / batch.frames);
    }
  }

  Card card_;
  const TrainingProblem& problem_;
  Uploader channel_tables_;
  Uploader step_tables_;
  ChannelView channel_;
  Grid draw_grid_;
  Grid exact_grid_;
  Grid sampled_grid_;
  Grid score_grid_;
  std::size_t spare_bytes_;
  DeviceBuffer<u32> slot_;
  DeviceBuffer<float> gain_;
  DeviceBuffer<float> snr_;
  DeviceBuffer<u32> weaker_;
  DeviceBuffer<u32> signals_;
  DeviceBuffer<SoftPacket> soft_;
  DeviceBuffer<double> rows_;
  DeviceBuffer<double> subsets_;
  DeviceBuffer<u64> gradient_;
  DeviceBuffer<u32> scores_;
  std::vector<u64> downloaded_;
};

}  // namespace

std::unique_ptr<TrainingEngine> prepare_training(const Card& card, const TrainingProblem& problem) {
  check(cudaSetDevice(card.ordinal), "choosing a card");
  return std::make_unique<CudaTrainingEngine>(card, problem);
}

}  // namespace gfra::core::cuda
