// The little of MPI that a sweep needs. It lives in a module that is loaded only under mpirun or srun,
// so one binary starts quickly everywhere, and runs where MPI is not installed.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace gfra::core {

struct Ranks {
  unsigned rank = 0;
  unsigned size = 1;
  unsigned rank_on_node = 0;
  unsigned size_on_node = 1;
  unsigned sharing_cores = 1;  ///< The ranks, this one included, that may run on this rank's cores.
};

struct Envelope {
  int rank;
  int tag;
};

inline constexpr int kAny = -1;

/// Safe to call from any thread. No call waits for another rank to act.
class Transport {
 public:
  virtual ~Transport() = default;

  [[nodiscard]] virtual Ranks ranks() const = 0;
  virtual void send(Envelope to, std::string_view message) = 0;
  /// Takes a message from `from`, whose rank may be kAny, if one has come. Returns its sender's rank.
  virtual std::optional<int> poll(Envelope from, std::string& message) = 0;
  /// Waits for all ranks, and ends MPI. A rank that exits without it makes the launcher end the others.
  virtual void finish() = 0;
};

}  // namespace gfra::core

extern "C" __attribute__((visibility("default"))) gfra::core::Transport* gfra_open_transport();
