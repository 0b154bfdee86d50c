#include "tests/kit/jobs.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <sstream>

namespace gfra::kit {
namespace {

constexpr double kShareForSimulation = 0.06;
constexpr double kShareForMethod = 0.15;

struct SimulationJob {
  const char* name;
  const char* arguments;
  double cost;  ///< About how many plain packets take as long as one of its frames.
};

constexpr SimulationJob kSimulations[] = {
    {"8 devices", "paper-4 --method aloha", 3},
    {"10,000 devices", "large --method aloha", 160},
    {"fading, each device's counts", "large --set channel.model=fading --method aloha --per-device", 300},
    {"events, a code", "alarms --set code={bits=72,symbols=32} --method aloha", 20},
    {"MMSE", "large --set receiver.combiner=mmse --method aloha", 400},
    {"MMSE off the chip", "real-radio --set receiver.combiner=mmse --set antennas=16 --method aloha", 1000},
    {"IRSA", "irsa --method irsa", 700},
    {"IRSA with capture", "irsa-capture --method irsa", 3000},
    {"retries", "retries --method aloha", 50},
    {"retries under MMSE", "retries --set receiver.combiner=mmse --method aloha", 100},
    {"importance sampling", "crdsa --set slots=2000 --method irsa --sampling importance", 3000},
};

/// Throws with the first line that differs.
void expect_same(const std::string& what, const std::string& on_cpu, const std::string& on_card) {
  constexpr std::size_t kShown = 200;
  if (on_cpu.empty()) throw Failure(what + " is missing");
  if (on_cpu == on_card) return;
  std::istringstream right(on_cpu);
  std::istringstream wrong(on_card);
  std::string expected;
  std::string found;
  for (bool more = true; more && expected == found;) {
    expected.clear();
    found.clear();
    more = !std::getline(right, expected).fail();
    std::getline(wrong, found);
  }
  throw Failure(fmt::format("{} DIFFERS: the CPU has `{}`, and the card `{}`", what,
                            expected.substr(0, kShown), found.substr(0, kShown)));
}

class Jobs {
 public:
  Jobs(Report& report, Speeds speeds)
      : report_(report), speeds_(speeds), effort_(std::min(speeds.card / kSpeedForDefaults, 1.0)) {}

  /// It is taken off the card's other times.
  std::string time_starting() {
    starting_ = evaluate("paper-1 --method aloha", 1, "cuda").seconds;
    return fmt::format("{:.2f} s to open and check the cards", starting_);
  }

  /// The comparison takes about a second of the slower. A much faster card is then timed on more frames.
  std::string simulate(const SimulationJob& job) {
    constexpr double kSecondsToTime = 1.5;
    const double frames = std::ceil(std::min(speeds_.cpu, speeds_.card) / job.cost);
    const Evaluated on_cpu = evaluate(job.arguments, frames, "cpu");
    Evaluated on_card = evaluate(job.arguments, frames, "cuda");
    expect_same("the result", on_cpu.figures, on_card.figures);
    if (!on_card.used_card) throw Failure("no frame reached a card");
    double timed_frames = frames;
    if (const double more = std::ceil(kSecondsToTime * speeds_.card / job.cost); more > 2 * frames)
      on_card = evaluate(job.arguments, timed_frames = more, "cuda");
    const double cpu_rate = frames / on_cpu.seconds;
    const double card_rate = timed_frames / at_work(on_card.seconds);
    return fmt::format("{:.3g} frames agree; frames/s: CPU {:.3g}, cards {:.3g}, {:.3g} times", frames,
                       cpu_rate, card_rate, card_rate / cpu_rate);
  }

  /// With no flag, a job that takes the CPU longer than a card takes to start must reach that card.
  std::string simulate_by_default() {
    const SimulationJob& job = kSimulations[1];
    const double trial = std::ceil(speeds_.cpu / job.cost);
    const double cpu_rate = trial / evaluate(job.arguments, trial, "cpu").seconds;
    const double frames = std::ceil((2 * starting_ + 1) * cpu_rate);
    const Evaluated on_cpu = evaluate(job.arguments, frames, "cpu");
    const Evaluated shared = evaluate(job.arguments, frames, "auto");
    expect_same("the result", on_cpu.figures, shared.figures);
    if (!shared.used_card) throw Failure("no frame reached a card");
    return fmt::format("{:.3g} frames agree; seconds: CPU {:.2f}, by default {:.2f}", frames, on_cpu.seconds,
                       shared.seconds);
  }

  std::string search(const std::string& scenario) {
    return optimize(fmt::format("{} --method search --effort {:.2g}", scenario, effort_));
  }

  /// Some of the search's work does not shrink with its effort, and would take an interpreter minutes.
  [[nodiscard]] bool card_is_a_stand_in() const { return effort_ < 0.01; }

  std::string train() {
    constexpr double kUsualFrames = 1e5;
    return optimize(
        "large --method adagrad" +
        (effort_ < 1 ? fmt::format(" --train-frames {:.0f}", std::ceil(effort_ * kUsualFrames)) : ""));
  }

  /// Its points run side by side.
  std::string sweep_retries() {
    constexpr double kUsualFrames = 1e6;
    return sweep(
        fmt::format("scenario = 'retries'\nmethods = ['aloha']\nframes = {:.0f}\n"
                    "grid.slots = {{ from = 12, to = 35, step = 1 }}\n",
                    std::ceil(effort_ * kUsualFrames)));
  }

  std::string sweep_log() {
    fs::copy(report_.kit() / "logs", ".");
    return sweep(
        fmt::format("scenario = 'gateway.toml'\nmethods = ['aloha', 'search']\neffort = {:.2g}\n"
                    "frames = {:.0f}\nset.retransmission.attempts = 3\ngrid.slots = [2, 4]\n{}",
                    effort_, std::ceil(effort_ * 1e6), card_is_a_stand_in() ? "train_frames = 9" : ""));
  }

 private:
  /// A card that is slower than this gets less than the default work of each method, in proportion.
  static constexpr double kSpeedForDefaults = 2e9;

  struct Evaluated {
    std::string figures;
    bool used_card;
    double seconds;
  };

  [[nodiscard]] double at_work(double seconds) const { return std::max(seconds - starting_, 0.01); }

  Evaluated evaluate(const std::string& arguments, double frames, const char* backend) {
    const auto [output, seconds] = report_.run(report_.command(
        "gfra", fmt::format("evaluate {} --frames {:.0f} --backend {} --json", arguments, frames, backend)));
    nlohmann::json result = nlohmann::json::parse(output);
    const bool used_card = result.at("backend") == "cuda";
    result.erase("backend");
    result.erase("command");
    return {result.dump(1), used_card, seconds};
  }

  /// Runs a command with each back end. `file` is what it makes, within what `-o` names.
  std::string on_each_backend(const std::string& arguments, const std::string& ending,
                              const std::string& file) {
    std::vector<double> seconds;
    std::string expected;
    for (const char* backend : {"cpu", "cuda", "auto"}) {
      const std::string output = fmt::format("made-{}{}", ++made_, ending);
      seconds.push_back(
          report_
              .run(report_.command("gfra", fmt::format("{} -o {} --backend {}", arguments, output, backend)))
              .seconds);
      if (expected.empty()) expected = text_of(output + file);
      expect_same(fmt::format("the result under {}", backend), expected, text_of(output + file));
    }
    return fmt::format("agrees{}; seconds: CPU {:.2f}, cards {:.2f}, {:.3g} times; by default {:.2f}",
                       effort_ < 1 ? fmt::format(" at {:.2g} of the usual work", effort_) : "", seconds[0],
                       at_work(seconds[1]), seconds[0] / at_work(seconds[1]), seconds[2]);
  }

  std::string optimize(const std::string& arguments) {
    return on_each_backend(fmt::format("optimize {} --frames 1000", arguments), ".csv", "");
  }

  std::string sweep(const std::string& text) {
    std::ofstream("sweep.toml") << text;
    return on_each_backend("sweep sweep.toml", "", "/results.csv");
  }

  Report& report_;
  Speeds speeds_;
  double effort_;
  double starting_ = 0;
  unsigned made_ = 0;
};

}  // namespace

void compare_jobs(Report& report, Speeds speeds) {
  Jobs jobs(report, speeds);
  report.part("starting", kShareForSimulation, [&] { return jobs.time_starting(); });
  for (const SimulationJob& job : kSimulations)
    report.part(job.name, kShareForSimulation, [&] { return jobs.simulate(job); });
  report.part("default flags", kShareForMethod, [&] { return jobs.simulate_by_default(); });
  report.part("search", kShareForMethod,
              [&] { return jobs.search(jobs.card_is_a_stand_in() ? "medium" : "large"); });
  report.part("Algorithm 1", kShareForMethod, [&] { return jobs.train(); });
  report.part("search for patterns", kShareForMethod, [&] { return jobs.search("patterns"); });
  report.part("search under MMSE", kShareForMethod,
              [&] { return jobs.search("medium --set receiver.combiner=mmse"); });
  report.part("a sweep of retries", kShareForMethod, [&] { return jobs.sweep_retries(); });
  report.part("search and retries on a log", kShareForMethod, [&] { return jobs.sweep_log(); });
}

}  // namespace gfra::kit
