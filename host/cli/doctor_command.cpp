#include <fmt/format.h>

#include "host/cli/invocation.hpp"
#include "host/runtime/self_check.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

struct Diagnosis {
  std::string verdict = "agree";
  std::string problem;
  /// Frames a second, on a small network and on a large one. A back end that has failed has none.
  std::optional<std::pair<double, double>> rates;
};

Diagnosis diagnose(const Backend& backend, const SelfCheckCase& small, const SelfCheckCase& large) {
  constexpr double kSecondsToTime = 0.1;
  Diagnosis found;
  try {
    found.problem = first_disagreement(backend);
    if (found.problem.empty() && backend.processor() != 0)
      found.problem = first_disagreement_when_full(backend);
    if (!found.problem.empty()) found.verdict = "DIFFER";
    found.rates = {frames_per_second(backend, small, kSecondsToTime),
                   frames_per_second(backend, large, kSecondsToTime)};
  } catch (const CardFailure& failure) {
    if (found.problem.empty()) found = {"FAILED", failure.what(), {}};
  }
  return found;
}

/// Those that cannot be opened are among the problems.
cuda::Survey opened_cards() {
  cuda::Survey survey = cuda::survey();
  std::erase_if(survey.cards, [&](const std::shared_ptr<Backend>& card) {
    try {
      card->open();
      return false;
    } catch (const CardFailure& failure) {
      survey.problems.push_back(
          fmt::format("GPU {}, {}: {}", card->processor() - 1, card->hardware(), failure.what()));
      return true;
    }
  });
  return survey;
}

}  // namespace

int run_doctor(Invocation& call) {
  const BackendChoice choice = call.backend_choice();
  const cuda::Survey survey = choice == BackendChoice::cpu ? cuda::Survey() : opened_cards();
  std::vector<std::shared_ptr<Backend>> backends = cpu::backends();
  const std::shared_ptr<Backend> reference = backends.back();
  backends.insert(backends.end(), survey.cards.begin(), survey.cards.end());
  const SelfCheckCase small = make_self_check_case(8, 3, 2, 4, ChannelModel::fixed);
  const SelfCheckCase large = make_self_check_case(20'000, 64, 2, 64, ChannelModel::fading);

  Output output{{{"threads", thread_count()}, {"backends", Json::array()}}, {}};
  Table table;
  std::string faults;
  for (const std::shared_ptr<Backend>& backend : backends) {
    const auto [verdict, problem, rates] = diagnose(*backend, small, large);
    if (!problem.empty())
      faults += fmt::format("; {} {} {}", backend->hardware(),
                            verdict == "DIFFER" ? "disagrees with the CPU on" : "failed:", problem);
    Json& entry = output.json["backends"].emplace_back(Json{{"name", backend->name()},
                                                            {"hardware", backend->hardware()},
                                                            {"usable", problem.empty()},
                                                            {"problem", problem}});
    table.add_row().set("back end", backend->name()).set("hardware", backend->hardware());
    table.set("integers", backend == reference ? "reference" : verdict);
    if (!rates) continue;
    entry["frames_per_second"] = {{"small", rates->first}, {"large", rates->second}};
    table.set("frames/s, 8 fixed", fmt::format("{:.3g}", rates->first))
        .set("frames/s, 20,000 fading", fmt::format("{:.3g}", rates->second));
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
