#include "host/sweep/cluster.hpp"

#include <atomic>
#include <list>
#include <thread>

namespace gfra::core {
namespace {

enum Tag : std::uint8_t { kStartOrder, kStop, kRequest, kFirstWorker };

struct Request {
  Report report;
  unsigned worker = 0;
  bool leaving = false;  ///< The rank's last word: all its workers have ended.
};

template <class T>
void send(Transport& transport, Envelope to, const T& message) {
  static_assert(std::is_trivially_copyable_v<T>);
  transport.send(to, std::as_bytes(std::span(&message, 1)));
}

template <class T>
std::optional<int> poll(Transport& transport, Envelope from, T& message) {
  return transport.poll(from, std::as_writable_bytes(std::span(&message, 1)));
}

/// MPI's own waits spin, which would take a core from the work. This naps, a little longer each time.
class Backoff {
 public:
  void take() {
    std::this_thread::sleep_for(length_);
    length_ = std::min(length_ * 3 / 2, std::chrono::microseconds(1000));
  }

 private:
  std::chrono::microseconds length_{20};
};

template <class T>
T await(Transport& transport, Envelope from) {
  T message{};
  for (Backoff backoff; !poll(transport, from, message);) backoff.take();
  return message;
}

class RemoteJobs : public JobSource {
 public:
  explicit RemoteJobs(Transport& transport) : transport_(transport) {}

  Job exchange(const Report& report, unsigned worker) override {
    send(transport_, {0, kRequest}, Request{report, worker, false});
    return await<Job>(transport_, {0, kFirstWorker + static_cast<int>(worker)});
  }

 private:
  Transport& transport_;
};

}  // namespace

void announce(Transport& transport, StartOrder order) {
  for (unsigned rank = 1; rank < transport.ranks().size; ++rank)
    send(transport, {static_cast<int>(rank), kStartOrder}, order);
}

StartOrder await_start_order(Transport& transport) { return await<StartOrder>(transport, {0, kStartOrder}); }

void serve_ranks(Transport& transport, Scheduler& scheduler, const Monitor& monitor) {
  struct Waiter {
    int rank;
    unsigned worker;
    Job last;
  };
  std::list<Waiter> waiters;
  const auto answer = [&](const Waiter& waiter) {
    const std::optional<Job> job = scheduler.next(waiter.last);
    if (!job && waiter.worker == 0) return false;
    send(transport, {waiter.rank, kFirstWorker + static_cast<int>(waiter.worker)}, job.value_or(Job()));
    return true;
  };
  // Each rank gets exactly one stop, at the latest when all have left, so that no message is left over.
  bool told = false;
  const auto tell_to_stop = [&] {
    for (unsigned rank = 1; !told && rank < transport.ranks().size; ++rank)
      send(transport, {static_cast<int>(rank), kStop}, true);
    told = true;
  };
  Backoff backoff;
  for (unsigned working = transport.ranks().size - 1; working > 0;) {
    Request request;
    const std::optional<int> rank = poll(transport, {kAny, kRequest}, request);
    if (rank && request.leaving) {
      --working;
    } else if (rank) {
      scheduler.receive(request.report);
      const Waiter waiter{*rank, request.worker, request.report.job};
      if (!answer(waiter)) waiters.push_back(waiter);
    }
    while (!waiters.empty() && answer(waiters.front())) waiters.pop_front();
    if (scheduler.stopping() || monitor.stop_requested()) tell_to_stop();
    rank ? static_cast<void>(backoff = Backoff()) : backoff.take();
  }
  tell_to_stop();
}

void work_for_root(Transport& transport, Monitor& own,
                   const std::function<void(JobSource&, Monitor&)>& work) {
  std::atomic<bool> told_to_stop = false;  // A signal may reach only one rank.
  PartMonitor monitor(own, &told_to_stop);
  const std::jthread listener([&] { told_to_stop = await<bool>(transport, {0, kStop}); });
  RemoteJobs jobs(transport);
  work(jobs, monitor);
  send(transport, {0, kRequest}, Request{{}, 0, true});
}

}  // namespace gfra::core
