#include <gfra/gfra.hpp>
#include <iostream>

int main() try {
  const gfra::Scenario scenario({.slots = 2,
                                 .antennas = 2,
                                 .sinr_threshold = 4,
                                 .noise_power = 0.25,
                                 .max_power = 6,
                                 .probabilities = {0.2, 0.4, 0.4, 0.7, 0.9}});

  const gfra::Allocation best = gfra::optimize(scenario, "search", {.train_frames = 20'000});
  const gfra::Result exact = gfra::evaluate(scenario, best, {.exact = true});
  std::cout << "search delivers " << exact.normalized_throughput.mean << "\n";

  const gfra::Allocation mine{.slots = {0, 0, 1, 1, 0}, .powers = {6, 3, 6, 3, 6}};
  const gfra::Estimate share = gfra::evaluate(scenario, mine, {.frames = 100'000}).normalized_throughput;
  std::cout << "mine delivers " << share.mean << " [" << share.low << ", " << share.high << "]\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
