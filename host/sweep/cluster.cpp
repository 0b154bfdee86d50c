#include "host/sweep/cluster.hpp"

#include <atomic>
#include <list>
#include <thread>

namespace gfra::core {
namespace {

enum Tag : std::uint8_t { kStartOrder, kStop, kRequest, kFirstWorker };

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

std::string await(Transport& transport, Envelope from) {
  std::string message;
  for (Backoff backoff; !transport.poll(from, message);) backoff.take();
  return message;
}

class RemoteJobs : public JobSource {
 public:
  explicit RemoteJobs(Transport& transport) : transport_(transport) {}

  Job exchange(Report report) override {
    transport_.send({0, kRequest}, report.bytes());
    return Job::of_bytes(await(transport_, {0, kFirstWorker + static_cast<int>(report.worker)}));
  }

 private:
  Transport& transport_;
};

}  // namespace

void announce(Transport& transport, StartOrder order, const Identity& sweep) {
  std::string message;
  nlohmann::json::to_cbor(std::pair(order, sweep), message);
  for (unsigned rank = 1; rank < transport.ranks().size; ++rank)
    transport.send({static_cast<int>(rank), kStartOrder}, message);
}

std::pair<StartOrder, Identity> await_start_order(Transport& transport) {
  return nlohmann::json::from_cbor(await(transport, {0, kStartOrder}));
}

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
    transport.send({waiter.rank, kFirstWorker + static_cast<int>(waiter.worker)},
                   job.value_or(Job()).bytes());
    return true;
  };
  // Each rank gets exactly one stop, at the latest when all have left, so that no message is left over.
  bool told = false;
  const auto tell_to_stop = [&] {
    for (unsigned rank = 1; !told && rank < transport.ranks().size; ++rank)
      transport.send({static_cast<int>(rank), kStop}, "stop");
    told = true;
  };
  Backoff backoff;
  for (unsigned working = transport.ranks().size - 1; working > 0;) {
    std::string request;
    const std::optional<int> rank = transport.poll({kAny, kRequest}, request);
    if (Report report = rank ? Report::of_bytes(request) : Report();
        report.outcome == Report::Outcome::leaving) {
      --working;
    } else if (rank) {
      const Waiter waiter{*rank, report.worker, report.job};
      scheduler.receive(std::move(report));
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
  const std::jthread listener([&] { told_to_stop = !await(transport, {0, kStop}).empty(); });
  RemoteJobs jobs(transport);
  work(jobs, monitor);
  transport.send({0, kRequest}, Report{Report::Outcome::leaving}.bytes());
}

}  // namespace gfra::core
