#include "host/jobs/options.hpp"

#include "host/base/processors.hpp"

namespace gfra::core {
namespace {

bool is_on(const Field& field) {
  if (field && !field.json().is_boolean()) field.refuse("must be true or false");
  return field && field.json().get<bool>();
}

}  // namespace

JobOptions read_job_options(const Field& table) {
  JobOptions options{{table["seed"].seed_or(1), read_budget(table), read_training(table),
                      is_on(table["exact"]), is_on(table["per_device"]), read_sampling(table)}};
  if (table["backend"])
    options.backend = static_cast<BackendChoice>(table["backend"].choice(kBackendChoices));
  if (table["threads"]) options.threads = static_cast<unsigned>(table["threads"].whole(0, limits::kThreads));
  if (table["draws"]) options.draws = table["draws"].whole(1, limits::kDraws);
  return options;
}

void run_in_library(const JobOptions& options, Monitor& monitor, const std::function<void(Runtime)>& job) {
  const auto settle = [](const Backends* backends) { backends->settle(); };
  const std::unique_ptr<const Backends, decltype(settle)> backends(
      &Backends::of_this_process(options.backend), settle);
  with_allowed_threads(options.threads, [&] { job({*backends, monitor}); });
}

}  // namespace gfra::core
