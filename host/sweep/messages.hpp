// What the scheduler and the workers say to each other, within a process or as bytes over MPI.
#pragma once

#include "host/jobs/solver.hpp"
#include "host/sweep/folder.hpp"

namespace gfra::core {

/// How far a unit has come, once it has an allocation: what its checkpoint holds.
struct UnitProgress : Progress {
  std::optional<SolveProgress> solving = {};

  [[nodiscard]] const char* stage() const { return solving ? Folder::kSolvingStage : Folder::kScoringStage; }
  /// Nothing if the bytes are not a checkpoint of this or an earlier version.
  static std::optional<UnitProgress> of_bytes(std::string_view bytes);
  [[nodiscard]] std::string bytes() const;
};

inline constexpr double kSecondsBetweenSaves = 2;

struct Job {
  enum class Kind : std::uint8_t {
    none,     ///< There is no more for this worker.
    prepare,  ///< Find the unit's allocation, and take it to its first pause, or to its end if that is quick.
    frames,   ///< Simulate a range.
    review,   ///< The frames up to a pause are in: say what more is needed, or finish the unit.
  };
  Kind kind = Kind::none;
  u64 unit = 0;
  FrameRange range = {};
  double value = 0;                           ///< Of the key that is solved for, in those frames.
  std::optional<UnitProgress> progress = {};  ///< For a review, or to be saved.
  bool saves =
      false;  ///< A checkpoint is due. Workers write them, so that a slow disk never holds up the scheduler.
  double seconds = 0;  ///< That the unit has taken so far, as are the shares.
  WorkShares shares = {};
  /// In a report: the worker has other jobs, and wants another only if it is more of this unit.
  bool keep_to_unit = false;

  static Job of_bytes(std::string_view bytes);
  [[nodiscard]] std::string bytes() const;
};

struct Report {
  enum class Outcome : std::uint8_t {
    ready,     ///< The worker has nothing to report.
    finished,  ///< The unit's result is in the folder, and in this report.
    goes_on,   ///< The allocation is in the folder, and the job's `progress` is the new one.
    tallied,   ///< `tally` is set.
    stopped,
    failed,        ///< This unit cannot be done; `message` says why.
    cannot_write,  ///< Nothing more can be done.
    leaving,       ///< A rank's last word: all its workers have ended.
  };
  Outcome outcome = Outcome::ready;
  unsigned worker = 0;         ///< Within its process: see JobSource.
  bool wants_to_stop = false;  ///< Its process has had a signal.
  Job job = {};
  double seconds = 0;
  WorkShares shares = {};
  RangeSizes sizes = {};
  std::optional<Tally> tally = {};
  std::optional<UnitResult> result =
      {};  ///< It travels too, since a shared file system may be slow to show its file.
  std::string message = {};

  static Report of_bytes(std::string_view bytes);
  [[nodiscard]] std::string bytes() const;
};

/// A worker's line to the scheduler. Worker 0 of a process waits for work; its other workers leave when
/// there is none at hand, which frees their threads for worker 0's loops.
class JobSource {
 public:
  virtual ~JobSource() = default;
  virtual Job exchange(Report report) = 0;
};

/// An allocation that `solve` has made for a value, to the last bit.
std::string bytes_of(double value, const Allocation& allocation);
/// Nothing if the bytes are those of another value.
std::optional<Allocation> allocation_in(std::string_view bytes, double value);

}  // namespace gfra::core
