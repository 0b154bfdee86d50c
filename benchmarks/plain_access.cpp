// The speed baseline, and a second opinion, for other receivers and for repetition.
//   plain_access NUMBERS_FILE FRAMES    prints the mean packets lost per frame, its standard error, seconds

#include "benchmarks/plain_access.hpp"

#include <omp.h>

#include <cstdio>

int main(int, char** argv) {  // NOLINT(bugprone-exception-escape)
  const plain::Network net = plain::read_network(argv[1]);
  const long frames = std::stol(argv[2]);
  double sum = 0, squares = 0;
  const double start = omp_get_wtime();
#pragma omp parallel reduction(+ : sum, squares)
  {
    plain::Frame frame(net, 1 + omp_get_thread_num());
    std::uniform_real_distribution<double> uniform;
#pragma omp for
    for (long number = 0; number < frames; ++number) {
      frame.clear();
      double lost = 0;
      for (const plain::Device& device : net.devices) {
        if (device.activity < 1 && uniform(frame.rng) >= device.activity) continue;
        frame.send(device);
        ++lost;
      }
      lost -= frame.receive();
      sum += lost;
      squares += lost * lost;
    }
  }
  const auto count = static_cast<double>(frames);
  const double mean = sum / count;
  std::printf("%.9g %.9g %.6f\n", mean, std::sqrt((squares / count - mean * mean) / count),
              omp_get_wtime() - start);
}
