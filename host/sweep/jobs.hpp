// What the scheduler and the workers say to each other: plain bytes, within a process or over MPI.
#pragma once

#include <array>
#include <string>

#include "host/base/monitor.hpp"
#include "host/evaluate/evaluation.hpp"

namespace gfra::core {

struct Job {
  enum class Kind : std::uint8_t {
    none,     ///< There is no more for this worker.
    prepare,  ///< Find the unit's allocation, and score it too if that is quick.
    frames,   ///< Simulate a range of a long evaluation.
  };
  Kind kind = Kind::none;
  u64 unit = 0;
  FrameRange range;
};

template <std::size_t kSize>
struct FixedText {
  std::array<char, kSize> bytes{};

  void set(const std::string& text) { bytes.at(text.copy(bytes.data(), kSize - 1)) = 0; }
  [[nodiscard]] std::string text() const { return bytes.data(); }
};

struct Report {
  enum class Outcome : std::uint8_t {
    ready,         ///< A worker's first word.
    finished,      ///< The unit's result is in the folder.
    needs_frames,  ///< The allocation is in the folder; `basis` and `first_look` are set.
    tallied,       ///< `tally` is set.
    stopped,
    failed,        ///< This unit cannot be done; `message` says why.
    cannot_write,  ///< Nothing more can be done.
  };
  Outcome outcome = Outcome::ready;
  bool wants_to_stop = false;  ///< Its process has had a signal.
  Job job;
  double seconds = 0;
  Basis basis;
  u64 first_look = 0;
  Tally tally{};
  FixedText<8> backend;
  FixedText<64> host;
  FixedText<768> message;
};

/// A worker's line to the scheduler. Lane 0 of a process waits for work; its other lanes leave when
/// there is none at hand, which frees their threads for lane 0's loops.
class JobSource {
 public:
  virtual ~JobSource() = default;
  virtual Job exchange(const Report& report, unsigned lane) = 0;
};

/// Says when to save: every two seconds, unless that would take over a tenth of the time.
class SaveClock {
 public:
  [[nodiscard]] bool due() const { return since_save_.seconds() > std::max(2.0, 10 * cost_); }
  void save(const auto& write) {
    since_save_.restart();
    write();
    cost_ = since_save_.seconds();
    since_save_.restart();
  }

 private:
  Stopwatch since_save_;
  double cost_ = 0;
};

}  // namespace gfra::core
