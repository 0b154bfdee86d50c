// The MPI module: see transport.hpp. MPI's default error handler aborts the job, so no call's status is lost.

#include <mpi.h>
#include <sched.h>

#include <algorithm>
#include <list>
#include <mutex>
#include <vector>

#include "host/sweep/transport.hpp"

namespace gfra::core {
namespace {

class MpiTransport : public Transport {
 public:
  MpiTransport() {
    MPI_Comm node{};
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    ranks_ = {ask(MPI_Comm_rank, MPI_COMM_WORLD), ask(MPI_Comm_size, MPI_COMM_WORLD),
              ask(MPI_Comm_rank, node), ask(MPI_Comm_size, node), 1};
    cpu_set_t own{};
    sched_getaffinity(0, sizeof own, &own);
    std::vector<cpu_set_t> all(ranks_.size_on_node);
    MPI_Allgather(&own, sizeof own, MPI_BYTE, all.data(), sizeof own, MPI_BYTE, node);
    const auto overlaps = [&](cpu_set_t other) {
      CPU_AND(&other, &other, &own);
      return CPU_COUNT(&other) > 0;
    };
    ranks_.sharing_cores = std::max(static_cast<unsigned>(std::ranges::count_if(all, overlaps)), 1U);
    MPI_Comm_free(&node);
  }

  [[nodiscard]] Ranks ranks() const override { return ranks_; }

  void send(Envelope to, std::string_view message) override {
    const std::scoped_lock lock(mutex_);
    Outgoing& out = outgoing_.emplace_back(Outgoing{{message.begin(), message.end()}, {}});
    MPI_Isend(out.bytes.data(), static_cast<int>(out.bytes.size()), MPI_BYTE, to.rank, to.tag, MPI_COMM_WORLD,
              &out.request);
    outgoing_.remove_if([](Outgoing& earlier) {
      int sent = 0;
      MPI_Test(&earlier.request, &sent, MPI_STATUS_IGNORE);
      return sent != 0;
    });
  }

  std::optional<int> poll(Envelope from, std::string& message) override {
    const std::scoped_lock lock(mutex_);
    int arrived = 0;
    MPI_Status status{};
    // A probe that finds nothing is also what makes MPI look at the network, so it takes two.
    for (int probe = 0; probe < 2 && arrived == 0; ++probe) {
      MPI_Iprobe(from.rank == kAny ? MPI_ANY_SOURCE : from.rank, from.tag, MPI_COMM_WORLD, &arrived, &status);
    }
    if (arrived == 0) return std::nullopt;
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    message.resize(static_cast<std::size_t>(size));
    MPI_Recv(message.data(), size, MPI_BYTE, status.MPI_SOURCE, from.tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return status.MPI_SOURCE;
  }

  void finish() override {
    for (Outgoing& out : outgoing_) MPI_Wait(&out.request, MPI_STATUS_IGNORE);
    MPI_Finalize();
  }

 private:
  struct Outgoing {
    std::vector<char> bytes;
    MPI_Request request;
  };

  static unsigned ask(int (*question)(MPI_Comm, int*), MPI_Comm group) {
    int answer = 0;
    question(group, &answer);
    return static_cast<unsigned>(answer);
  }

  Ranks ranks_;
  std::mutex mutex_;
  std::list<Outgoing> outgoing_;
};

}  // namespace
}  // namespace gfra::core

gfra::core::Transport* gfra_open_transport() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  return provided >= MPI_THREAD_SERIALIZED ? new gfra::core::MpiTransport() : nullptr;
}
