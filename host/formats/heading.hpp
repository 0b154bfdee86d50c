// What the name of a column or an array says. Curves, arrays and logs all read their headings here, by whole
// words, so that `uplink` does not say "lin", nor `scrambler` "bler".
#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

namespace gfra::core {

class Heading {
 public:
  using Phrases = std::initializer_list<std::string_view>;

  explicit Heading(std::string_view name);

  /// Whether some neighbouring words spell one of these, or its plural: Eb/N0 has "ebn0".
  [[nodiscard]] bool has(Phrases phrases) const;
  /// Whether one of these starts or ends a longer word, as in `snrlist`.
  [[nodiscard]] bool hints_at(Phrases parts) const;
  [[nodiscard]] bool in_decibels() const { return has({"db", "dbm"}); }

  /// In lower case. A word ends at a mark, at a capital and at a digit, so `snrdB_16QAM` has four.
  std::vector<std::string> words;
};

/// Without a unit in brackets at its end: `time` for "time (s)".
std::string_view without_unit(std::string_view name);

/// Where spaces part the columns, puts units back on their headings: `SNR (dB)` is one column.
void join_units(std::vector<std::string>& fields);

}  // namespace gfra::core
