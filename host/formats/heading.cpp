#include "host/formats/heading.hpp"

#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

bool is_capital(char c) { return c >= 'A' && c <= 'Z'; }
bool is_small_letter(char c) { return c >= 'a' && c <= 'z'; }

bool is_unit_in_brackets(std::string_view text) {
  if (!(text.starts_with('(') && text.ends_with(')')) && !(text.starts_with('[') && text.ends_with(']')))
    return false;
  return is_one_of(lower_case(text.substr(1, text.size() - 2)),
                   {"db",  "dbm", "dbw", "lin", "linear", "%",    "-",       "w",    "mw",  "hz",
                    "khz", "mhz", "m",   "km",  "s",      "sec",  "seconds", "ms",   "us",  "\u00B5s",
                    "ns",  "min", "h",   "d",   "utc",    "bits", "bytes",   "mbps", "mb/s"});
}

}  // namespace

Heading::Heading(std::string_view name) {
  const std::string text = replaced(replaced(std::string(name), "dBm", " dbm "), "dB", " db ");
  std::string spaced;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char before = at == 0 ? ' ' : text[at - 1];
    const char c = text[at];
    const bool starts_word =
        is_capital(c) && (is_small_letter(before) || (is_small_letter(text[at + 1]) && text[at + 1] != 's'));
    if (starts_word || is_digit(c) != is_digit(before)) spaced += ' ';
    spaced +=
        is_digit(c) || is_capital(c) || is_small_letter(c) || static_cast<unsigned char>(c) > 0x7f ? c : ' ';
  }
  for (const std::string& word : split(lower_case(spaced), ' ')) {
    const std::size_t unit = word.size() - (word.ends_with("dbm") ? 3 : word.ends_with("db") ? 2 : 0);
    if (unit != 0) words.push_back(word.substr(0, unit));
    if (unit != word.size()) words.push_back(word.substr(unit));
  }
}

bool Heading::has(Phrases phrases) const {
  constexpr std::size_t kLongest = 32;
  for (std::size_t first = 0; first < words.size(); ++first) {
    std::string joined;
    for (std::size_t last = first; last < words.size() && joined.size() < kLongest; ++last) {
      joined += words[last];
      if (is_one_of(joined, phrases) ||
          (joined.ends_with('s') && is_one_of(joined.substr(0, joined.size() - 1), phrases)))
        return true;
    }
  }
  return false;
}

bool Heading::hints_at(Phrases parts) const {
  return std::ranges::any_of(words, [&](const std::string& word) {
    return std::ranges::any_of(
        parts, [&](std::string_view part) { return word.starts_with(part) || word.ends_with(part); });
  });
}

std::string_view without_unit(std::string_view name) {
  const std::size_t bracket = name.find_last_of("([");
  return bracket != std::string_view::npos && is_unit_in_brackets(name.substr(bracket))
             ? trimmed(name.substr(0, bracket))
             : name;
}

void join_units(std::vector<std::string>& fields) {
  const auto is_decibels = [&](std::size_t index) {
    return index < fields.size() && is_one_of(fields[index], {"dB", "dBm", "dB)", "dB]"});
  };
  std::size_t kept = 0;
  for (std::size_t index = 0; index < fields.size(); ++index) {
    const bool belongs = is_unit_in_brackets(fields[index]) || is_decibels(index) ||
                         (is_one_of(fields[index], {"in", "/", "(in", "[in"}) && is_decibels(index + 1));
    // A number and its unit are data.
    if (belongs && kept != 0 &&
        (is_capital(fields[kept - 1][0]) || is_small_letter(fields[kept - 1][0]) ||
         fields[kept - 1][0] == '#')) {
      fields[kept - 1] += " " + fields[index];
    } else if (kept++ != index) {
      fields[kept - 1] = std::move(fields[index]);
    }
  }
  fields.resize(kept);
}

}  // namespace gfra::core
