// Every kind of job, by gfra's ordinary commands, on the CPU and on the cards.
#pragma once

#include "tests/kit/report.hpp"

namespace gfra::kit {

/// In plain packets a second. They size the jobs, so that each fills any card and still ends soon on any CPU.
struct Speeds {
  double cpu;
  double card;
};

/// A part for each job, which fails if the results differ, and otherwise gives the times.
void compare_jobs(Report& report, Speeds speeds);

}  // namespace gfra::kit
