// A job's options as the library faces give them: a table with the names of the flags.
#pragma once

#include "host/formats/field.hpp"
#include "host/jobs/job.hpp"

namespace gfra::core {

struct JobOptions {
  JobSettings settings = {};
  BackendChoice backend = BackendChoice::automatic;
  unsigned threads = 0;  ///< Zero for all the cores.
  u64 draws = 1;
};

/// Every key may be left out. Others than its own are the caller's to read or refuse.
JobOptions read_job_options(const Field& table);

/// Runs `job` on the threads and the back ends that the options allow. Cards stay started for the next call.
void run_in_library(const JobOptions& options, Monitor& monitor, const std::function<void(Runtime)>& job);

}  // namespace gfra::core
