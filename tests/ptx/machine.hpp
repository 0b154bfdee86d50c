// The pretended cards: their memory, their streams, and counts of all that they are asked to do.
//
// Queued work is done only when the host waits for it. So a host that reads a result too early, or reuses
// memory that a copy has yet to read, gets a wrong answer here, where on a card it would only risk one.
//
// The environment describes the machine, and puts faults in it:
//   PTX_CARDS             how many cards there are (1)
//   PTX_MULTIPROCESSORS   of each card (2)
//   PTX_FREE_BYTES        the memory of each card
//   PTX_CONTEXT_SECONDS   how long a card takes to open (0)
//   PTX_MILLISECONDS      what a timer shows (20)
//   PTX_SLOW_LAUNCH       which launch, counting from 1, seems to take ten seconds
//   PTX_BUSY_CARD         one that another process has taken
//   PTX_FAILING_LAUNCH    the launch on card 0, counting from 1, from which on that card fails
//   PTX_DOUBLED_STRIDE    a kernel that is told of twice as many blocks as there are, and so skips work
//   PTX_LAST_LAUNCH       after so many, kernels do nothing, which leaves only the host's time and its copies
//   PTX_FILES             the kernels' PTX, with colons between the files (the build's own, which is for
//   sm_75) PTX_PROFILE           a file to write the counts to, as JSON
#pragma once

#include <deque>
#include <functional>
#include <mutex>
#include <set>

#include "tests/ptx/launch.hpp"

namespace ptx {

long long setting(const char* name, long long otherwise);

struct Stream {
  struct Work {
    std::function<void()> run;
    bool is_kernel = false;
  };

  int card = 0;
  std::deque<Work> queue;
  u64 finished = 0;
};

struct Event {
  int card = 0;
  bool sleeps = false;
  Stream* stream = nullptr;
  u64 after = 0;  ///< So much of the stream's work.
};

class Machine {
 public:
  Machine();
  ~Machine() { write_profile(); }  // NOLINT(bugprone-exception-escape): that would rightly end the test.

  void name_kernel(const void* stub, const char* name) { names_[stub] = name; }
  void open(int card);

  Stream* new_stream(int card);
  Event* new_event(int card, bool sleeps);
  void record(Event& event, Stream& stream);
  void wait(const Event& event);

  /// Zero if there is no room.
  u64 allocate(int card, std::size_t bytes);
  void release(int card, u64 address);
  [[nodiscard]] std::size_t free_bytes(int card);
  void* pin(std::size_t bytes);
  void unpin(void* bytes);

  void queue_launch(Stream& stream, const void* stub, u32 blocks, u32 threads, std::size_t shared_bytes,
                    void** arguments);
  void queue_copy(Stream& stream, void* to, const void* from, std::size_t bytes, bool to_card);
  void queue_fill(Stream& stream, u64 address, int value, std::size_t bytes, std::size_t rows,
                  std::size_t pitch);

  /// As on a real card, a failure lasts.
  [[nodiscard]] bool has_failed(int card);
  [[nodiscard]] float milliseconds_shown();

  void write_profile();

 private:
  const Kernel& kernel_of(const void* stub);
  /// The caller holds `running_`.
  void finish(Stream& stream, u64 work);

  std::mutex running_;  ///< One piece of work runs at a time. It guards the memory, and is locked first.
  GlobalMemory memory_;

  std::mutex mutex_;                          ///< Guards the rest.
  std::map<const void*, std::string> names_;  ///< By the host's stub for each kernel.
  std::map<std::string, Kernel> kernels_;
  std::map<const std::byte*, std::vector<std::byte>> pinned_;
  std::deque<Stream> streams_;
  std::deque<Event> events_;
  std::set<int> opened_;
  std::map<std::string, Counts> counts_;
  std::map<int, u64> launches_by_card_;
  u64 launches_ = 0;
  u64 most_streams_at_once_ = 0;  ///< Of one card, each with a kernel to run.
  u64 allocations_ = 0;
  u64 waits_ = 0;
  u64 bytes_to_card_ = 0;
  u64 bytes_from_card_ = 0;
  u64 bytes_cleared_ = 0;
};

Machine& machine();

}  // namespace ptx
