// What the kit's `run` starts: gpu_report KIT OUT [LOADER...].
//
// A part that fails is the most useful of all, so it is noted, and the rest still run. The parts that say
// most about a fault come first, in case the time runs out.

#include <fmt/format.h>

#include <iostream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "tests/kit/jobs.hpp"

namespace gfra::kit {
namespace {

constexpr const char* kSelfCheck = "Cuda.PassesTheSelfCheck";
constexpr const char* kFullCard = "Cuda.AgreesWhenEveryKernelFillsTheCard";

double seconds_allowed() {
  constexpr double kUsualSeconds = 470;
  const char* const text = std::getenv("GFRA_KIT_SECONDS");
  if (text == nullptr) return kUsualSeconds;
  char* end = nullptr;
  const double seconds = std::strtod(text, &end);
  if (*end != 0 || !(seconds > 0))
    throw std::runtime_error(fmt::format("GFRA_KIT_SECONDS = {}: must be a number of seconds above 0", text));
  return seconds;
}

std::string processor_name() {
  std::istringstream lines(text_of("/proc/cpuinfo"));
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("model name") || line.starts_with("CPU part"))
      return line.substr(line.find(':') + 2);
  }
  return "an unknown processor";
}

/// From what the doctor has just printed: why there is no card to try, or nothing if there is or may be one.
std::string why_no_card() {
  const nlohmann::json said = nlohmann::json::parse(text_of("output"), nullptr, false);
  if (!said.contains("backends")) return "";
  std::string why;
  for (const nlohmann::json& backend : said.at("backends")) {
    if (backend.at("name") != "cuda") continue;
    if (backend.contains("hardware")) return "";
    why = backend.at("problem");
  }
  return why;
}

/// Leaves `speeds` as they are unless a card has agreed.
std::string run_doctor(Report& report, Speeds& speeds) {
  constexpr double kPacketsInFrame = 64;  // Of the doctor's large network.
  const nlohmann::json said =
      nlohmann::json::parse(report.run(report.command("gfra", "doctor --backend cuda --json")).output);
  const auto speed_of = [&](const nlohmann::json& backend) {
    return kPacketsInFrame * backend.at("frames_per_second").at("large").get<double>();
  };
  const nlohmann::json& cpu = said.at("backends").at(0);
  std::string found =
      fmt::format("{} on {} threads", cpu.at("hardware").get<std::string>(), said.at("threads").get<int>());
  std::string unusable;
  for (const nlohmann::json& backend : said.at("backends")) {
    if (backend.at("name") != "cuda") continue;
    if (!backend.at("usable")) {
      unusable = backend.at("problem");
      continue;
    }
    found += "; " + backend.at("hardware").get<std::string>();
    speeds = {speed_of(cpu), speed_of(backend)};
  }
  if (!unusable.empty()) throw Failure(unusable);
  return found;
}

/// A test that finds no card skips itself, with status 0. That must not count as a pass.
std::string run_tests(Report& report, Words tool, const std::string& filter) {
  fs::remove("tests.json");
  const Words tests = report.command("gpu_tests", "--gtest_output=json:tests.json --gtest_filter=" + filter);
  tool.insert(tool.end(), tests.begin(), tests.end());
  report.run(tool);
  const std::string text = text_of("tests.json");
  if (text.empty()) throw Failure("no test ran");
  const nlohmann::json results = nlohmann::json::parse(text);
  unsigned passed = 0;
  for (const nlohmann::json& suite : results.at("testsuites")) {
    for (const nlohmann::json& test : suite.at("testsuite")) {
      const std::string name = test.at("name");
      if (test.contains("failures")) throw Failure(name + " failed");
      if (test.at("result") != "COMPLETED") throw Failure(name + " was skipped");
      ++passed;
    }
  }
  if (passed == 0) throw Failure("no test ran");
  return fmt::format("{} passed", passed);
}

void run_sanitizer(Report& report, const std::string& tool, const std::string& filter) {
  constexpr double kShare = 0.09;
  const std::optional<fs::path> sanitizer = find_on_path("compute-sanitizer");
  if (!sanitizer)
    return report.say(fmt::format("absent compute-sanitizer is not installed, so {} did not run", tool));
  report.part(tool, kShare, [&] {
    return run_tests(report, {*sanitizer, "--tool", tool, "--error-exitcode", "1", "--print-limit", "20"},
                     filter);
  });
}

/// It leaves the card's clocks alone, which also needs no privilege.
void run_profiler(Report& report) {
  constexpr double kShare = 0.15;
  const std::optional<fs::path> ncu = find_on_path("ncu");
  if (!ncu) return report.say("absent ncu is not installed, so there is no profile");
  report.part("ncu", kShare, [&] {
    const fs::path profile = report.out() / "ncu.csv";
    const std::string metrics =
        "gpu__time_duration.sum,smsp__inst_executed.sum,smsp__issue_active.avg.pct_of_peak_sustained_active,"
        "sm__warps_active.avg.pct_of_peak_sustained_active,dram__bytes.sum,launch__registers_per_thread";
    run_tests(report, {*ncu, "--clock-control", "none", "--csv", "--metrics", metrics, "--log-file", profile},
              kFullCard);
    if (text_of(profile).find("simulate_shared_tiles") == std::string::npos)
      throw Failure("ncu.csv names no kernel");
    return "the profile is in ncu.csv";
  });
}

int write_report(Report& report) {
  constexpr double kShareForChecks = 0.15;
  constexpr double kShareForDriver = 0.03;
  // If the doctor fails, the jobs may still say where the fault is.
  Speeds speeds{2e8, 2e8};
  report.say(text_of(report.kit() / "version") + processor_name() + "\n");
  if (const std::optional<fs::path> smi = find_on_path("nvidia-smi")) {
    report.part("driver", kShareForDriver, [&] {
      const std::string cards =
          report.run({*smi, "--query-gpu=name,memory.total,driver_version", "--format=csv,noheader"}).output;
      return cards.substr(0, cards.find('\n'));
    });
  }
  report.part("doctor", kShareForChecks, [&] { return run_doctor(report, speeds); });
  const std::string no_card = why_no_card();
  report.part("tests", kShareForChecks, [&] { return run_tests(report, {}, "*"); });
  if (!no_card.empty()) {
    report.say("There is no card to go on with: " + no_card);
    return report.finish();
  }
  const std::string both = fmt::format("{}:{}", kSelfCheck, kFullCard);
  run_sanitizer(report, "memcheck", both);
  compare_jobs(report, speeds);
  run_profiler(report);
  run_sanitizer(report, "synccheck", both);
  run_sanitizer(report, "initcheck", both);
  run_sanitizer(report, "racecheck", kSelfCheck);  // It is by far the slowest.
  return report.finish();
}

}  // namespace
}  // namespace gfra::kit

int main(int argc, char** argv) {
  try {
    if (argc < 3) throw std::runtime_error("start the kit with its program `run`");
    gfra::kit::Report report(std::filesystem::absolute(argv[1]), argv[2], {argv + 3, argv + argc},
                             gfra::kit::seconds_allowed());
    return gfra::kit::write_report(report);
  } catch (const std::exception& error) {
    std::cerr << "run: " << error.what() << "\n";
    return 2;
  }
}
