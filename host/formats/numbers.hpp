// Numbers as people type them and spreadsheets save them.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace gfra::core {

/// A plain decimal number such as -1.5e3, with nothing else around it.
std::optional<double> parse_plain_number(std::string_view text);

/// Reads the numbers of one file: with a decimal point or comma, grouped thousands, or a percent sign.
class NumberReader {
 public:
  /// Semicolons between fields say that a comma in a number is its decimal mark.
  explicit NumberReader(char delimiter = ',') : decimal_comma_(delimiter == ';') {}

  /// Nothing if the text is no number. Throws Ambiguous if it could be two.
  std::optional<double> read(std::string_view text);

  /// Learns the decimal mark from the text, if it shows it.
  void notice(std::string_view text);

 private:
  bool decimal_comma_;
  bool seen_decimal_comma_ = false;
};

/// Text with two meanings. Whoever catches it adds the file and the line.
struct Ambiguous {
  std::string problem;
};

}  // namespace gfra::core
