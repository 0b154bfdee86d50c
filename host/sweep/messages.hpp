// What the scheduler and the workers say to each other, within a process or as bytes over MPI.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "host/base/work_shares.hpp"
#include "host/estimators/figures.hpp"

namespace gfra::core {

/// How far a long evaluation has come: what its checkpoint holds.
struct Progress {
  static constexpr const char* kStage = "simulating";

  Tally tally{};  ///< Of an unbroken run of frames from the first.
  u64 look = 0;
  /// See KnownQuantities. Another version may tune another proposal, and then this differs.
  double kind_of_frames = 0;

  /// Nothing if the bytes are not a checkpoint.
  static std::optional<Progress> of_bytes(std::string_view bytes);
  [[nodiscard]] std::string bytes() const;
};

inline constexpr double kSecondsBetweenSaves = 2;

struct Job {
  enum class Kind : std::uint8_t {
    none,     ///< There is no more for this worker.
    prepare,  ///< Find the unit's allocation, and score it too if that is quick.
    frames,   ///< Simulate a range of a long evaluation.
  };
  Kind kind = Kind::none;
  u64 unit = 0;
  FrameRange range;
  /// A checkpoint that is due. Workers write them, so that a slow disk never holds up the scheduler.
  std::optional<Progress> to_save = {};
  /// In a report: the worker has other jobs, and wants another only if it is more of this unit.
  bool keep_to_unit = false;

  static Job of_bytes(std::string_view bytes);
  [[nodiscard]] std::string bytes() const;
};

template <std::size_t kSize>
struct FixedText {
  std::array<char, kSize> bytes{};

  void set(const std::string& text) { bytes.at(text.copy(bytes.data(), kSize - 1)) = 0; }
  [[nodiscard]] std::string text() const { return bytes.data(); }
};

struct Report {
  enum class Outcome : std::uint8_t {
    ready,         ///< The worker has nothing to report.
    finished,      ///< The unit's result is in the folder, and in this report.
    needs_frames,  ///< The allocation is in the folder; `known` and the three after it are set.
    tallied,       ///< `tally` is set.
    stopped,
    failed,        ///< This unit cannot be done; `message` says why.
    cannot_write,  ///< Nothing more can be done.
  };
  Outcome outcome = Outcome::ready;
  bool wants_to_stop = false;  ///< Its process has had a signal.
  Job job;
  double seconds = 0;
  KnownQuantities known;
  u64 first_look = 0;
  u64 busy_groups = 0;               ///< See `SharedSimulation::frames_of_busy_groups`.
  std::optional<Figures> from_full;  ///< See `simulate_from_full`.
  Tally tally{};
  // A finished unit's result travels too, since a shared file system may be slow to show its file.
  // If the method was left out, `message` says why.
  Figures figures;
  u64 frames = 0;
  bool shared_error = false;
  WorkShares shares;
  FixedText<64> host;
  FixedText<768> message;

  static Report of_bytes(std::string_view bytes);
  [[nodiscard]] std::string bytes() const;
};

/// A worker's line to the scheduler. Worker 0 of a process waits for work; its other workers leave when
/// there is none at hand, which frees their threads for worker 0's loops.
class JobSource {
 public:
  virtual ~JobSource() = default;
  virtual Job exchange(const Report& report, unsigned worker) = 0;
};

}  // namespace gfra::core
