#include "host/logs/durations.hpp"

#include <charconv>
#include <string>
#include <utility>

#include "host/logs/text_scanner.hpp"

namespace gfra::core {
namespace {

std::optional<double> read_amount(TextScanner& text) {
  if (text.digits_ahead() == 0) return std::nullopt;
  double amount = 0;
  const std::string_view rest = text.rest();
  const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), amount);
  if (error != std::errc()) return std::nullopt;
  text.advance(static_cast<std::size_t>(end - rest.data()));
  if (text.rest().starts_with(',') && TextScanner(text.rest().substr(1)).digits_ahead() > 0) {
    text.advance(1);
    amount += text.millionths() / 1e6;
  }
  return amount;
}

/// Hours, minutes and seconds, where the hours may pass 24.
std::optional<double> read_stopwatch(TextScanner& text) {
  const int hours = text.number(1, 6);
  const int minutes = text.take(":") ? text.number(2, 2) : -1;
  const std::optional<double> seconds = text.take(":") ? read_amount(text) : std::nullopt;
  if (minutes < 0 || minutes > 59 || !seconds || *seconds >= 60) return std::nullopt;
  return (hours * 3600.0 + minutes * 60.0 + *seconds) * 1e6;
}

std::optional<double> read_term(TextScanner& text, bool in_iso_date) {
  if (text.clock_ahead()) return read_stopwatch(text);
  const std::optional<double> amount = read_amount(text);
  text.skip(" ");
  const bool micro = text.take("\u00B5") || text.take("\u03BC");
  std::string word = (micro ? "u" : "") + lower_case(text.letters());
  if (in_iso_date && word == "m") return std::nullopt;  // Months, which have no one length.
  if (in_iso_date && word == "dt") word = "d";
  const std::optional<TimeUnit> unit = word == "m" ? find_time_unit("min") : find_time_unit(word);
  return amount && unit ? std::optional(*amount * unit->microseconds) : std::nullopt;
}

}  // namespace

std::optional<TimeUnit> find_time_unit(std::string_view word) {
  constexpr std::array<std::string_view, kTimeUnits.size()> kWords{" sec second ",
                                                                   " msec milli millisecond ",
                                                                   " usec micro microsecond \u00B5s \u03BCs ",
                                                                   " nsec nano nanosecond ",
                                                                   " min minute ",
                                                                   " hr hour ",
                                                                   " day "};
  const std::string lower = lower_case(word);
  const std::string singular = lower.ends_with('s') ? lower.substr(0, lower.size() - 1) : lower;
  for (std::size_t index = 0; index < kTimeUnits.size() && !contains(lower, " "); ++index) {
    if (lower == kTimeUnits.at(index).symbol || contains(kWords.at(index), " " + lower + " ") ||
        contains(kWords.at(index), " " + singular + " "))
      return kTimeUnits.at(index);
  }
  return std::nullopt;
}

std::optional<double> parse_duration(std::string_view text) {
  TextScanner scanner(text);
  const double sign = scanner.take("-") ? -1 : 1;
  scanner.take("+");
  bool in_iso_date = !scanner.take("pt") && scanner.take("p");
  double total = 0;
  do {
    const std::optional<double> term = read_term(scanner, std::exchange(in_iso_date, false));
    if (!term) return std::nullopt;
    total += *term;
    scanner.skip(", ");
  } while (!scanner.done());
  return sign * total;
}

}  // namespace gfra::core
