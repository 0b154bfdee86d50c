#include "host/cli/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <ctime>
#include <iostream>

#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

std::atomic<int> signal_caught = 0;
std::atomic<bool> work_listens = false;
std::atomic<long> first_signal_ms = 0;

extern "C" void on_signal(int number) {
  // A second Ctrl-C means now. One on the heels of the first does not, since `timeout` sends each signal
  // twice; nor does a second SIGTERM, since Slurm and mpirun may each send one.
  constexpr long kEchoMs = 500;
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  const long ms = now.tv_sec * 1000 + now.tv_nsec / 1'000'000;
  long first = 0;
  const bool again = !first_signal_ms.compare_exchange_strong(first, ms) && ms - first > kEchoMs;
  if (!work_listens || (number == SIGINT && again)) _exit(128 + number);
  signal_caught = number;
}

std::string duration_text(double seconds) {
  if (seconds < 120) return fmt::format("{:.0f} s", seconds);
  return seconds < 7200 ? fmt::format("{:.0f} min", seconds / 60) : fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

void catch_signals() {
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  action.sa_handler = SIG_IGN;  // A limit on file size then shows as a failed write.
  sigaction(SIGXFSZ, &action, nullptr);
}

void wind_up_on_signals() { work_listens = true; }

int caught_signal() { return signal_caught; }

void Console::warn(const std::string& message) {
  constexpr std::size_t kMostWarnings = 100;
  const std::scoped_lock lock(mutex_);
  if (warnings_ > kMostWarnings || !filter_.is_new(message)) return;
  wipe();
  std::cerr << "gfra: warning: " +
                   (++warnings_ > kMostWarnings ? "further warnings are not shown" : printable(message)) +
                   "\n";
}

void Console::note(const std::string& message) {
  const std::scoped_lock lock(mutex_);
  wipe();
  std::cerr << "gfra: " + printable(message) + "\n";
}

void Console::progress(std::string_view task, double share_done) {
  constexpr std::size_t kWidth = 24;
  static const bool terminal = isatty(STDERR_FILENO) != 0;
  const std::scoped_lock lock(mutex_);
  const double share = std::clamp(share_done, 0.0, 1.0);
  if (task != context_ || share < last_share_ - 0.5) {
    context_ = task;
    first_share_ = share;
    since_task_.restart();
  }
  last_share_ = share;
  if (since_shown_.seconds() < (!terminal ? (shown_once_ ? 30 : 3) : bar_showing_ ? 0.1 : 0.3)) return;
  shown_once_ = true;
  since_shown_.restart();
  const double rate = (share - first_share_) / since_task_.seconds();
  const std::string status = fmt::format("{:3.0f}%{}{}", 100 * share,
                                         rate > 0 ? ", " + duration_text((1 - share) / rate) + " left" : "",
                                         shares_.on_cards() > 0 ? "; " + shares_.text() : "");
  const auto filled = static_cast<std::size_t>(share * kWidth);
  bar_showing_ = terminal;
  std::cerr << (terminal ? fmt::format("\r{} [{:#<{}}{: <{}}] {}\x1b[K", printable(task, 24), "", filled, "",
                                       kWidth - filled, status)
                         : fmt::format("gfra: {}: {}\n", printable(task), status));
}

void Console::worked(unsigned processor, double packets) {
  const std::scoped_lock lock(mutex_);
  shares_.add(processor, packets);
}

void Console::sum_up() {
  for (const std::string& sequel : filter_.take_sequels()) note(sequel);
  if (shares_.on_cards() > 0) note("the work went to " + shares_.text());
}

bool Console::stop_requested() const { return signal_caught != 0; }

void Console::clear() {
  const std::scoped_lock lock(mutex_);
  wipe();
}

void Console::wipe() {
  if (bar_showing_) std::cerr << "\r\x1b[K";
  bar_showing_ = false;
}

}  // namespace gfra::core
