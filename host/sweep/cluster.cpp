#include "host/sweep/cluster.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <atomic>
#include <list>
#include <thread>

#include "host/sweep/launcher.hpp"

namespace gfra::core {
namespace {

enum Tag : std::uint8_t { kVerdict, kStop, kRequest, kFirstLane };

struct Request {
  Report report;
  unsigned lane = 0;
  bool leaving = false;  ///< The rank's last word: all its lanes have ended.
};

template <class T>
void send(Wire& wire, Envelope to, const T& message) {
  static_assert(std::is_trivially_copyable_v<T>);
  wire.send(to, std::as_bytes(std::span(&message, 1)));
}

template <class T>
std::optional<int> poll(Wire& wire, Envelope from, T& message) {
  return wire.poll(from, std::as_writable_bytes(std::span(&message, 1)));
}

/// MPI's own waits spin, which would take a core from the work. This naps, a little longer each time.
class Nap {
 public:
  void take() {
    std::this_thread::sleep_for(length_);
    length_ = std::min(length_ * 3 / 2, std::chrono::microseconds(1000));
  }

 private:
  std::chrono::microseconds length_{20};
};

template <class T>
T await(Wire& wire, Envelope from) {
  T message{};
  for (Nap nap; !poll(wire, from, message);) nap.take();
  return message;
}

class RemoteJobs : public JobSource {
 public:
  explicit RemoteJobs(Wire& wire) : wire_(wire) {}

  Job exchange(const Report& report, unsigned lane) override {
    send(wire_, {0, kRequest}, Request{report, lane, false});
    return await<Job>(wire_, {0, kFirstLane + static_cast<int>(lane)});
  }

 private:
  Wire& wire_;
};

}  // namespace

std::unique_ptr<Wire> join_ranks() {
  const unsigned launched = launched_ranks();
  if (launched == 1) return nullptr;
  const auto fail = [&](const std::string& why) {
    return std::runtime_error(fmt::format(
        "started as {} ranks, but {}. Each would run the whole sweep, so none does. Start one process, or "
        "give each a --shard I/N",
        launched, why));
  };
  if (std::string_view(GFRA_MPI_MODULE).empty()) throw fail("this build has no MPI");
  void* const module = dlopen(GFRA_MPI_MODULE, RTLD_NOW | RTLD_GLOBAL);  // Global, for MPI's own plug-ins.
  if (module == nullptr) throw fail(fmt::format("MPI could not be loaded ({})", dlerror()));
  const auto open = reinterpret_cast<decltype(&gfra_open_wire)>(dlsym(module, "gfra_open_wire"));
  std::unique_ptr<Wire> wire(open != nullptr ? open() : nullptr);
  if (!wire) throw fail("this MPI does not allow threads");
  if (wire->ranks().size != launched)
    throw fail("MPI does not join them (under Slurm, try srun --mpi=pmix, or mpirun)");
  return wire;
}

void announce(Wire& wire, Verdict verdict) {
  for (unsigned rank = 1; rank < wire.ranks().size; ++rank)
    send(wire, {static_cast<int>(rank), kVerdict}, verdict);
}

Verdict await_verdict(Wire& wire) { return await<Verdict>(wire, {0, kVerdict}); }

void serve_ranks(Wire& wire, Scheduler& scheduler, const Monitor& monitor) {
  struct Waiter {
    int rank;
    unsigned lane;
    Job last;
  };
  std::list<Waiter> waiters;
  const auto answer = [&](const Waiter& waiter) {
    const std::optional<Job> job = scheduler.next(waiter.last);
    if (!job && waiter.lane == 0) return false;
    send(wire, {waiter.rank, kFirstLane + static_cast<int>(waiter.lane)}, job.value_or(Job()));
    return true;
  };
  // Each rank gets exactly one stop, at the latest when all have left, so that no message is left over.
  bool told = false;
  const auto tell_to_stop = [&] {
    for (unsigned rank = 1; !told && rank < wire.ranks().size; ++rank)
      send(wire, {static_cast<int>(rank), kStop}, true);
    told = true;
  };
  Nap nap;
  for (unsigned working = wire.ranks().size - 1; working > 0;) {
    Request request;
    const std::optional<int> rank = poll(wire, {kAny, kRequest}, request);
    if (rank && request.leaving) {
      --working;
    } else if (rank) {
      scheduler.receive(request.report);
      const Waiter waiter{*rank, request.lane, request.report.job};
      if (!answer(waiter)) waiters.push_back(waiter);
    }
    while (!waiters.empty() && answer(waiters.front())) waiters.pop_front();
    if (scheduler.stopping() || monitor.stop_requested()) tell_to_stop();
    rank ? static_cast<void>(nap = Nap()) : nap.take();
  }
  tell_to_stop();
}

void work_for_root(Wire& wire, Monitor& own, const std::function<void(JobSource&, Monitor&)>& work) {
  std::atomic<bool> told_to_stop = false;  // A signal may reach only one rank.
  PartMonitor monitor(own, &told_to_stop);
  const std::jthread listener([&] { told_to_stop = await<bool>(wire, {0, kStop}); });
  RemoteJobs jobs(wire);
  work(jobs, monitor);
  send(wire, {0, kRequest}, Request{{}, 0, true});
}

}  // namespace gfra::core
