// The speed baseline, and a second opinion, for retransmissions.
//   plain_queue NUMBERS_FILE ATTEMPTS RETRY_PROBABILITY replace|keep DEADLINE FRAMES
// 0 attempts and a deadline of 0 mean no limit. It makes 32 runs of FRAMES, each after a tenth as many to
// warm up. It prints the mean and standard error of packet loss, delay, sends per packet and age, and then
// the seconds.

#include <omp.h>

#include <array>
#include <cstdio>
#include <string>

#include "benchmarks/plain_access.hpp"

namespace {

struct Rules {
  int attempts;
  double retry;
  bool replace;
  int deadline;
};

struct Buffer {
  long arrived = -1;  // The frame in which its packet came; -1 if it is empty.
  int sends = 0;
  long newest_delivered = 0;
};

std::array<double, 4> run(const plain::Network& net, const Rules& rules, long frames, unsigned seed) {
  plain::Frame frame(net, seed);
  std::uniform_real_distribution<double> uniform;
  std::vector<Buffer> buffers(net.devices.size());
  std::vector<int> senders;
  double arrivals = 0, lost = 0, delivered = 0, delay = 0, sends = 0, age = 0;
  for (long now = 0; now < frames / 10 + frames; ++now) {
    if (now == frames / 10) arrivals = lost = delivered = delay = sends = age = 0;
    frame.clear(), senders.clear();
    for (size_t i = 0; i < buffers.size(); ++i) {
      Buffer& buffer = buffers[i];
      if (uniform(frame.rng) < net.devices[i].activity) {
        ++arrivals, lost += buffer.arrived >= 0 ? 1 : 0;
        if (buffer.arrived < 0 || rules.replace) buffer.arrived = now, buffer.sends = 0;
      }
      if (buffer.arrived < 0 || (buffer.sends > 0 && uniform(frame.rng) >= rules.retry)) continue;
      frame.send(net.devices[i]), senders.push_back(static_cast<int>(i)), ++buffer.sends, ++sends;
    }
    frame.receive();
    for (size_t packet = 0; packet < senders.size(); ++packet) {
      Buffer& buffer = buffers[senders[packet]];
      if (frame.recovered(packet)) {
        ++delivered, delay += static_cast<double>(now - buffer.arrived + 1);
        buffer.newest_delivered = buffer.arrived, buffer.arrived = -1;
      } else if (buffer.sends == rules.attempts) {
        ++lost, buffer.arrived = -1;
      }
    }
    for (Buffer& buffer : buffers) {
      if (buffer.arrived >= 0 && now - buffer.arrived + 1 == rules.deadline) ++lost, buffer.arrived = -1;
      age += static_cast<double>(now - buffer.newest_delivered + 1);
    }
  }
  return {lost / arrivals, delay / delivered, sends / arrivals,
          age / static_cast<double>(frames) / static_cast<double>(buffers.size())};
}

}  // namespace

int main(int, char** argv) {  // NOLINT(bugprone-exception-escape)
  constexpr int kRuns = 32;
  const plain::Network net = plain::read_network(argv[1]);
  const Rules rules{std::stoi(argv[2]), std::stod(argv[3]), std::string(argv[4]) == "replace",
                    std::stoi(argv[5])};
  std::array<std::array<double, 4>, kRuns> runs{};
  const double start = omp_get_wtime();
#pragma omp parallel for
  for (int number = 0; number < kRuns; ++number)
    runs[number] = run(net, rules, std::stol(argv[6]), number + 1);
  for (int figure = 0; figure < 4; ++figure) {
    double mean = 0, squares = 0;
    for (const auto& one : runs) mean += one[figure] / kRuns;
    for (const auto& one : runs) squares += std::pow(one[figure] - mean, 2);
    std::printf("%.9g %.3g ", mean, std::sqrt(squares / (kRuns - 1) / kRuns));
  }
  std::printf("%.6f\n", omp_get_wtime() - start);
}
