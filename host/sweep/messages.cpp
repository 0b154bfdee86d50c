// Messages and checkpoints are CBOR, with every part under its name. A type lists its parts once.

#include "host/sweep/messages.hpp"

#include "host/sweep/stored_figures.hpp"

namespace gfra::core {

using Stored = nlohmann::json;

// The small sums, of which there are many, are lists of their integers.
void to_json(Stored& stored, const Counts& counts) {
  stored = {counts.frames, counts.active, counts.decoded};
}
void from_json(const Stored& stored, Counts& counts) { counts = {stored.at(0), stored.at(1), stored.at(2)}; }
void to_json(Stored& stored, const WideSum& sum) { stored = {sum.low, sum.high}; }
void from_json(const Stored& stored, WideSum& sum) { sum = {stored.at(0), stored.at(1)}; }
void to_json(Stored& stored, const DeviceCounts& counts) { stored = {counts.sent, counts.decoded}; }
void from_json(const Stored& stored, DeviceCounts& counts) { counts = {stored.at(0), stored.at(1)}; }

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ScoreSum, sum, squares, heaviest)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ByKernelDevice<ScoreSum>, all)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Moments, active_active, active_lost, lost_lost)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(RunCounts, counts, lost, sends, waited, energy, age, overdue,
                                   silent_devices, unseen_runs)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ByKernelDevice<u64>, all)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ByKernelDevice<DeviceCounts>, all)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Tally, batches, moments, scores, device_scores, runs, delays, device_ages,
                                   devices)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WeightedBatches, sent, decoded, all_sent, all_decoded)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Probe, value, figure)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(SolveProgress, value, width, probes, figures, frames)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(UnitProgress, tally, look, pause, last_look, frames_id, weighted, seconds,
                                   solving)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(FrameRange, first, count)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WorkShares, packets)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(RangeSizes, first, unit)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Job, kind, unit, range, value, progress, saves, seconds, shares,
                                   keep_to_unit)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(UnitResult, left_out, figures, frames, shared_error, backend, host,
                                   seconds, version, gpu_share, shares)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Report, outcome, worker, wants_to_stop, job, seconds, shares, sizes, tally,
                                   result, message)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(FrameList, offsets, devices)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PowerOffsets, chances, up_to)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Allocation, slots, width, choices, probabilities, powers, copies, patterns,
                                   offsets)

namespace {

constexpr int kCheckpointLayout = 1;

std::string encoded(const Stored& stored) {
  std::string bytes;
  Stored::to_cbor(stored, bytes);
  return bytes;
}

/// Up to 1.2.0 a checkpoint was the bytes of its parts, end to end. Up to 1.1.0 it had only the sums and the
/// look.
std::optional<UnitProgress> migrated(std::string_view bytes) {
  bool fits = true;
  const auto take = [&](void* to, std::size_t size) {
    fits = fits && size <= bytes.size();
    if (fits) bytes.remove_prefix(bytes.copy(static_cast<char*>(to), size));
  };
  const auto take_list = [&]<class T>(std::vector<T>& list) {
    u64 size = 0;
    take(&size, sizeof size);
    list.resize(std::min<u64>(size, bytes.size() / sizeof(T) + 1));
    take(list.data(), list.size() * sizeof(T));
  };
  UnitProgress progress;
  Tally& tally = progress.tally;
  static_assert(sizeof(FrameSums) == 792 && sizeof(RunCounts) == 104, "as they were");
  take(static_cast<FrameSums*>(&tally), sizeof(FrameSums));
  const bool has_kinds = bytes.size() > sizeof progress.look;
  if (has_kinds) {
    std::array<WideSum, 2> scores{};  // Of steered frames, which start again.
    take(&scores, sizeof scores);
    take_list(tally.runs);
    take_list(tally.delays);
  }
  take(&progress.look, sizeof progress.look);
  if (has_kinds) take(&progress.frames_id, sizeof progress.frames_id);
  progress.pause = progress.look;
  return fits && bytes.empty() ? std::optional(progress) : std::nullopt;
}

}  // namespace

std::optional<UnitProgress> UnitProgress::of_bytes(std::string_view bytes) {
  std::optional<UnitProgress> progress;
  try {
    const Stored stored = Stored::from_cbor(bytes);
    if (stored.at("layout") == kCheckpointLayout) progress = stored.at("progress").get<UnitProgress>();
  } catch (const Stored::exception&) {
    progress = migrated(bytes);
  }
  if (!progress) return std::nullopt;
  const Tally& tally = progress->tally;
  const bool is_sound = tally.delays.size() % kBatches == 0 &&
                        (tally.runs.empty() || tally.runs.size() == kBatches) &&
                        progress->frames() <= progress->pause && progress->pause <= progress->look;
  return is_sound ? progress : std::nullopt;
}

std::string UnitProgress::bytes() const {
  return encoded({{"layout", kCheckpointLayout}, {"progress", *this}});
}
Job Job::of_bytes(std::string_view bytes) { return Stored::from_cbor(bytes); }
std::string Job::bytes() const { return encoded(*this); }
Report Report::of_bytes(std::string_view bytes) { return Stored::from_cbor(bytes); }
std::string Report::bytes() const { return encoded(*this); }

std::string bytes_of(double value, const Allocation& allocation) {
  return encoded({{"value", value}, {"allocation", allocation}});
}

std::optional<Allocation> allocation_in(std::string_view bytes, double value) {
  const Stored stored = Stored::from_cbor(bytes);
  return stored.at("value") == value ? std::optional(stored.at("allocation").get<Allocation>())
                                     : std::nullopt;
}

}  // namespace gfra::core
