#include "tests/kit/report.hpp"

#include <fmt/ranges.h>

#include <cstdlib>
#include <iostream>
#include <sstream>

namespace gfra::kit {
namespace {

std::string last_line(std::string text) {
  text.resize(text.find_last_not_of('\n') + 1);
  return text.substr(text.rfind('\n') + 1);
}

}  // namespace

Report::Report(fs::path kit, const fs::path& out, Words loader, double most_seconds)
    : kit_(std::move(kit)), out_(fs::absolute(out)), loader_(std::move(loader)), most_seconds_(most_seconds) {
  if (fs::exists(out_ / "report.txt") || fs::exists(out_ / "log.txt"))
    throw std::runtime_error(out.string() + ": holds a report already; move it, or name another folder");
  std::error_code ignored;
  fs::create_directories(out_, ignored);
  std::string scratch = out_ / "scratch-XXXXXX";
  file_.open(out_ / "report.txt");
  if (!file_ || mkdtemp(scratch.data()) == nullptr)
    throw std::runtime_error(out.string() + ": cannot be written to; name another folder");
  scratch_ = scratch;
  fs::current_path(scratch_);
}

void Report::say(const std::string& text) {
  file_ << text << "\n" << std::flush;
  std::cout << text << "\n" << std::flush;
}

void Report::log(const std::string& text) const {
  std::ofstream(out_ / "log.txt", std::ios::app) << text << "\n";
}

void Report::part(const std::string& name, double share_of_time, const std::function<std::string()>& body) {
  const double began = seconds_since(start_);
  part_ends_ = std::min(began + share_of_time * most_seconds_, most_seconds_);
  log("\n== " + name);
  ++parts_;
  std::string verdict = "ok";
  std::string found;
  try {
    found = body();
  } catch (const std::exception& failure) {
    verdict = "FAILED";
    found = failure.what();
    ++failures_;
  }
  say(fmt::format("{:<7}{:<34}{:>6.1f} s  {}", verdict, name, seconds_since(start_) - began, found));
}

Report::Ran Report::run(const Words& words) {
  const double seconds_left = part_ends_ - seconds_since(start_);
  if (seconds_left <= 0) throw Failure("there was no time left for it");
  log(fmt::format("$ {}", fmt::join(words, " ")));
  const fs::path log_file = out_ / "log.txt";
  const std::uintmax_t logged = fs::file_size(log_file);
  const Ending ending = run_for_at_most(seconds_left, words, "output", log_file);
  const std::string complaint = last_line(text_of(log_file).substr(logged));
  const std::string output = text_of("output");
  log(fmt::format("{}({:.2f} s)", output, ending.seconds));
  if (!ending.failure.empty())
    throw Failure(
        fmt::format("a program {}; {}", ending.failure, complaint.empty() ? "see log.txt" : complaint));
  return {output, ending.seconds};
}

Words Report::command(const std::string& program, const std::string& arguments) const {
  Words words = loader_;
  words.push_back(kit_ / "bin" / program);
  std::istringstream split(arguments);
  for (std::string word; split >> word;) words.push_back(word);
  return words;
}

int Report::finish() {
  std::error_code ignored;
  fs::remove_all(scratch_, ignored);
  say(fmt::format("\n{} of {} parts failed, in {:.0f} s. Please send report.txt and log.txt either way.",
                  failures_, parts_, seconds_since(start_)));
  return failures_ == 0 && file_ ? 0 : 1;
}

}  // namespace gfra::kit
