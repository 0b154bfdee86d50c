// The CPU back end's self-check, for a cross-compiler that has no libraries but the standard one. It prints
// each path's integers for a few networks, so that two kinds of processor can be compared.

#include <cstdio>

#include "host/runtime/self_check.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/parallel.hpp"

#ifdef GFRA_WITHOUT_THREADS
namespace gfra::core {

// In place of the thread pool.
unsigned thread_count() { return 1; }
void parallel_for(std::size_t items, const std::function<void(std::size_t, unsigned)>& body,
                  unsigned /*most_at_once*/) {
  for (std::size_t item = 0; item < items; ++item) body(item, 0);
}
void parallel_slices(std::size_t items, std::size_t grain,
                     const std::function<void(std::size_t, std::size_t)>& body) {
  for (std::size_t first = 0; first < items; first += grain) body(first, std::min(items, first + grain));
}

}  // namespace gfra::core
#endif

int main() {                   // NOLINT(bugprone-exception-escape)
  using namespace gfra::core;  // NOLINT(google-build-using-namespace)
  for (const cpu::Mapping mapping : {cpu::Mapping::frame_to_lane, cpu::Mapping::slot_to_lane}) {
    const std::shared_ptr<Backend> fastest = cpu::backends(mapping).front();
    const std::string fault = first_disagreement(*fastest);
    static_cast<void>(std::fprintf(stderr, "%s %s\n", fastest->hardware().c_str(),
                                   fault.empty() ? "agrees" : fault.c_str()));
    if (!fault.empty()) return 1;
    for (const u32 devices : {8U, 1000U}) {
      for (const ChannelModel model : {ChannelModel::fixed, ChannelModel::fading, ChannelModel::rician}) {
        const SelfCheckCase network = make_self_check_case(devices, 3, 2, 4, model);
        const Plan plan = make_plan(network.scenario, *network.scenario.traffic, network.allocation,
                                    Seed().stream(Role::scoring));
        const Counts counts = fastest->prepare(plan)->tally({0, 50'000}).total();
        std::printf("%s: %llu of %llu\n", network.name.c_str(), counts.decoded, counts.active);
      }
    }
  }
}
