#include "host/cli/arguments.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/base/version.hpp"
#include "host/formats/numbers.hpp"
#include "host/methods/method.hpp"
#include "host/scenario/read_scenario.hpp"

#define CXXOPTS_NO_REGEX  // Compiling its expressions would take longer than many a command.
#include <cxxopts.hpp>
#include "host/report/terminal.hpp"

namespace gfra::core {
namespace {

std::string spelling(const std::string& flag) { return flag == "output" ? "-o" : "--" + flag; }

const Flag* find_flag(const Command& command, const std::string& name) {
  const auto found = std::ranges::find(command.flags, name, &Flag::name);
  return found == command.flags.end() ? nullptr : &*found;
}

cxxopts::Options options_of(const Command& command) {
  cxxopts::Options options("gfra " + command.name);
  for (const Flag& flag : command.flags) {
    const std::string names = flag.name == "output" ? "o,output" : flag.name;
    options.add_options()(names, flag.help,
                          flag.value.empty() ? cxxopts::value<bool>() : cxxopts::value<std::string>());
  }
  return options;
}

/// Refuses an unknown flag with a suggestion, and turns --x into -x, as cxxopts needs for one letter.
std::vector<std::string> screened(const Command& command, std::vector<std::string> words) {
  std::vector<std::string> known;
  known.reserve(command.flags.size());
  for (const Flag& flag : command.flags) known.push_back("--" + flag.name);
  for (std::size_t at = 0; at < words.size() && words[at] != "--"; ++at) {
    std::string word = words[at];
    if (word == "-o" && find_flag(command, "output") != nullptr) word = "--output";
    if (!word.starts_with("--")) continue;
    const std::size_t equals = std::min(word.find('='), word.size());
    const Flag* const flag = find_flag(command, word.substr(2, equals - 2));
    if (flag == nullptr)
      refuse("gfra {} has no flag {}; {}", command.name, printable(word.substr(0, equals), 60),
             suggestion(word.substr(0, equals), known));
    if (flag->value.empty()) continue;
    words[at] = (flag->name.size() == 1 ? "-" : "--") + flag->name;
    if (equals < word.size())
      words.insert(words.begin() + static_cast<std::ptrdiff_t>(at) + 1, word.substr(equals + 1));
    ++at;
    if (at == words.size() || (equals == word.size() && (words[at].starts_with("--") || words[at] == "-o"))) {
      refuse("{0} needs a value: {0} {1}; write --{2}={1} for one that starts with a dash",
             spelling(flag->name), flag->value, flag->name);
    }
  }
  return words;
}

}  // namespace

Arguments::Arguments(const Command& command, std::vector<std::string> words) : command_(command) {
  words = screened(command, std::move(words));
  std::vector<const char*> pointers{"gfra"};
  for (const std::string& word : words) pointers.push_back(word.c_str());
  try {
    const cxxopts::ParseResult result =
        options_of(command).parse(static_cast<int>(pointers.size()), pointers.data());
    // A name that came after -- is spelt so that it can stand anywhere in the command that is recorded.
    for (const std::string& operand : result.unmatched())
      operands_.push_back(operand.starts_with('-') ? "./" + operand : operand);
    for (const cxxopts::KeyValue& given : result.arguments()) {
      const Flag* const flag = find_flag(command, given.key());
      if (flag == nullptr) throw std::logic_error("cxxopts returned the unknown flag " + given.key());
      if (!flag->value.empty() || given.as<bool>()) flags_.emplace_back(flag->name, given.value());
    }
  } catch (const cxxopts::exceptions::exception& error) {
    refuse("{}; see gfra {} --help", printable(error.what(), 200), command.name);
  }
  if (operands_.size() > command.most_operands)
    refuse("unexpected {}; usage: gfra {} {}", shown(operands_[command.most_operands]), command.name,
           command.usage);
  if (operands_.size() < command.least_operands)
    refuse("usage: gfra {} {}; for example: {}", command.name, command.usage, command.example);
}

bool Arguments::has(const std::string& flag) const { return !all(flag).empty(); }

std::vector<std::string> Arguments::all(const std::string& flag) const {
  std::vector<std::string> values;
  for (const auto& [name, value] : flags_) {
    if (name == flag) values.push_back(value);
  }
  return values;
}

std::optional<std::string> Arguments::text(const std::string& flag) const {
  if (has(flag) && all(flag).back().empty()) refuse("{} is empty; give it a value", spelling(flag));
  return has(flag) ? std::optional(all(flag).back()) : std::nullopt;
}

std::string Arguments::required(const std::string& flag) const {
  const std::optional<std::string> value = text(flag);
  if (!value)
    refuse("gfra {} needs {} {}; for example: {}", command_.name, spelling(flag),
           find_flag(command_, flag)->value, command_.example);
  return *value;
}

std::optional<double> Arguments::number(const std::string& flag, Range range) const {
  const std::optional<std::string> given = text(flag);
  const std::optional<double> value = given ? parse_plain_number(*given) : std::nullopt;
  if (given && !(value && range.holds(*value)))
    refuse("--{} {}: must be {}", flag, shown(*given), range.describe());
  return value;
}

std::optional<std::uint64_t> Arguments::whole(const std::string& flag, std::uint64_t least,
                                              std::uint64_t most) const {
  const std::optional<std::string> given = text(flag);
  if (!given) return std::nullopt;
  // Digits are read as an integer, since a double would round a long seed.
  std::uint64_t value = 0;
  const char* const end = given->data() + given->size();
  if (std::from_chars(given->data(), end, value) == std::from_chars_result{end, {}} && value >= least &&
      value <= most)
    return value;
  return static_cast<std::uint64_t>(
      number(flag, whole_numbers(least, std::min(most, std::uint64_t{1} << 53))).value_or(0));
}

std::vector<std::pair<std::string, std::string>> Arguments::assignments(const std::string& flag) const {
  std::vector<std::pair<std::string, std::string>> pairs;
  for (const std::string_view given : all(flag)) {
    const std::size_t equals = given.find('=');
    if (equals == std::string::npos) refuse("--{} {}: must be KEY=VALUE, as in slots=4", flag, shown(given));
    pairs.emplace_back(trimmed(given.substr(0, equals)), trimmed(given.substr(equals + 1)));
  }
  return pairs;
}

std::vector<std::pair<std::string, std::string>> Arguments::named_files(const std::string& flag) const {
  std::vector<std::pair<std::string, std::string>> pairs;
  for (const std::string& given : all(flag)) {
    const std::size_t equals = given.find('=');
    if (equals == std::string::npos) {
      pairs.emplace_back(fs::path(given).stem().string(), given);
    } else {
      pairs.emplace_back(trimmed(std::string_view(given).substr(0, equals)), given.substr(equals + 1));
    }
    if (pairs.back().second.empty())
      refuse("--{} {}: must be NAME=FILE, as in mine=mine.json", flag, shown(given));
  }
  return pairs;
}

std::vector<std::string> Arguments::listed(const std::string& flag) const {
  std::vector<std::string> items;
  for (const std::string& list : all(flag)) std::ranges::move(split(list, ','), std::back_inserter(items));
  return items;
}

std::string Arguments::rerun() const {
  constexpr std::array<std::string_view, 11> kIncidental{
      "threads", "backend",    "json",     "output",     "csv",         "plot",
      "curve",   "plot-curve", "frontier", "device-csv", "plot-devices"};
  std::string line = "gfra " + command_.name;
  for (const std::string& operand : operands_) line += " " + shell_word(operand);
  for (const auto& [name, value] : flags_) {
    if (std::ranges::count(kIncidental, name) != 0) continue;
    line +=
        " --" + name +
        (find_flag(command_, name)->value.empty() ? ""
                                                  : (value.starts_with('-') ? "=" : " ") + shell_word(value));
  }
  const Flag* const output = find_flag(command_, "output");
  return output != nullptr ? line + " -o " + output->value : line;
}

std::string command_help(const Command& command) {
  std::string text = fmt::format("{}.\n\nUsage:\n  gfra {} {}\n\nOptions (defaults in brackets):\n",
                                 command.summary, command.name, command.usage);
  for (const Flag& flag : command.flags) {
    text += fmt::format("  {:<22}  {}\n",
                        (flag.name == "output" ? "-o, --" : "--") + flag.name + " " + flag.value, flag.help);
  }
  if (find_flag(command, "train-frames") != nullptr) {
    text += "\nMethods:\n";
    for (const Method& method : methods())
      text += fmt::format("  {:<22}  {}{}\n", method.name, method.summary,
                          method.receiver_use == ReceiverUse::any ? "" : " *");
    text += "  * assumes the paper's receiver\n";
  }
  return wrapped(text) + fmt::format("\nExample:\n  {}\n", command.example);
}

std::string general_help() {
  std::string text = fmt::format(
      "gfra {}: slots and powers for grant-free random access.\n\nUsage:\n  gfra COMMAND "
      "[OPTIONS]\n\nCommands:\n",
      kVersion);
  for (const Command& command : commands())
    text += fmt::format("  {:<9}  {}\n", command.name, command.summary);
  return wrapped(
      text + fmt::format("\nA SCENARIO is a TOML file, or one of:\n  {}\n\nExample:\n  gfra compare paper-4 "
                         "--plot figure.svg\n\nSee gfra COMMAND --help for more.\n",
                         fmt::join(built_in_scenarios(), " ")));
}

}  // namespace gfra::core
