#include <fmt/format.h>

#include "host/cli/invocation.hpp"
#include "host/evaluate/self_check.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {

int run_doctor(Invocation& call) {
  constexpr double kSecondsToTime = 0.1;
  const BackendChoice choice = call.backend_choice();
  const cuda::Survey survey = choice == BackendChoice::cpu ? cuda::Survey() : cuda::survey();
  std::vector<std::shared_ptr<Backend>> backends = cpu::backends();
  const std::shared_ptr<Backend> reference = backends.back();
  backends.insert(backends.end(), survey.cards.begin(), survey.cards.end());
  const SelfCheckCase small = make_self_check_case(8, 3, 2, 4, ChannelModel::fixed);
  const SelfCheckCase large = make_self_check_case(20'000, 64, 2, 64, ChannelModel::fading);

  Output output{{{"threads", thread_count()}, {"backends", Json::array()}}, {}};
  Table table;
  std::string faults;
  for (const std::shared_ptr<Backend>& backend : backends) {
    const std::string fault = first_disagreement(*backend);
    if (!fault.empty())
      faults += fmt::format("; {} disagrees with the scalar path on {}", backend->hardware(), fault);
    const double small_rate = frames_per_second(*backend, small, kSecondsToTime);
    const double large_rate = frames_per_second(*backend, large, kSecondsToTime);
    output.json["backends"].push_back(
        {{"name", backend->name()},
         {"hardware", backend->hardware()},
         {"usable", fault.empty()},
         {"problem", fault},
         {"frames_per_second", {{"small", small_rate}, {"large", large_rate}}}});
    table.add_row().set("back end", backend->name()).set("hardware", backend->hardware());
    table.set("integers", std::string(!fault.empty()         ? "DIFFER"
                                      : backend == reference ? "reference"
                                                             : "agree"));
    table.set("frames/s, 8 fixed", fmt::format("{:.3g}", small_rate))
        .set("frames/s, 20,000 fading", fmt::format("{:.3g}", large_rate));
  }
  output.text = table.text() + "\n";
  for (const std::string& problem : survey.problems) {
    output.json["backends"].push_back({{"name", "cuda"}, {"usable", false}, {"problem", problem}});
    output.text += "cuda is unusable: " + problem + "\n";
  }
  const bool mpi = !std::string_view(GFRA_MPI_MODULE).empty();
  output.json["mpi"] = mpi;
  output.text += fmt::format("{} CPU threads; built {} MPI\n", thread_count(), mpi ? "with" : "without");
  call.print(output);
  if (!faults.empty()) throw std::runtime_error("do not trust these results" + faults);
  return choice == BackendChoice::cuda && survey.cards.empty() ? 1 : 0;
}

}  // namespace gfra::core
