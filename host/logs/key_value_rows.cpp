// A packet log as lines of key=value, as Go and syslog servers write them. Words that are no pair are passed
// over, but a line with no key for its time may start with one.

#include <algorithm>
#include <cctype>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/logs/dates.hpp"
#include "host/logs/id_spelling.hpp"
#include "host/logs/log_rows.hpp"

namespace gfra::core {
namespace {

constexpr std::string_view kBlanks = " \t";
constexpr std::string_view kPairMarks = ",;|&";

/// The length of the key at the start of the text, or zero if none is there.
std::size_t key_length(std::string_view text) {
  const auto in_key = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '-' || c == '.' || c > 0x7f;
  };
  const auto length = static_cast<std::size_t>(std::ranges::find_if_not(text, in_key) - text.begin());
  return text.substr(length).starts_with('=') ? length : 0;
}

struct Pairs {
  std::string_view prefix;  ///< What comes before the first.
  std::vector<std::string> keys;
  std::vector<std::string> values;
  /// From each unquoted value to the next key, since it may have gone on after a space.
  std::vector<std::string_view> reaches;

  explicit Pairs(std::string_view line) : prefix(line) {
    bool in_reach = false;
    for (std::string_view rest = line; !rest.empty();) {
      const std::size_t length = key_length(rest);
      if (length == 0) {
        const std::size_t word = std::min(rest.find_first_of(" \t,;|&[({"), rest.size() - 1) + 1;
        rest.remove_prefix(word);
        continue;
      }
      if (keys.empty()) prefix.remove_suffix(rest.size());
      if (in_reach) reaches.back().remove_suffix(rest.size());
      keys.emplace_back(rest.substr(0, length));
      rest.remove_prefix(length + 1);
      in_reach = !rest.starts_with('"') && !rest.starts_with('\'');
      reaches.push_back(in_reach ? rest : std::string_view());
      values.push_back(in_reach ? take_word(rest) : take_quoted(rest));
    }
  }

 private:
  static std::string take_word(std::string_view& rest) {
    std::size_t end = 0;
    while (end < rest.size() && !contains(kBlanks, rest.substr(end, 1)) &&
           !(contains(kPairMarks, rest.substr(end, 1)) && key_length(rest.substr(end + 1)) > 0))
      ++end;
    std::string_view word = rest.substr(0, end);
    rest.remove_prefix(end);
    const bool bracketed = word.find_first_of("[({") != std::string_view::npos;
    return std::string(word.substr(0, word.find_last_not_of(bracketed ? ",;|" : ",;|])}") + 1));
  }

  static std::string take_quoted(std::string_view& rest) {
    std::string value;
    std::size_t at = 1;
    for (; at < rest.size() && rest[at] != rest[0]; ++at) {
      const bool escape =
          rest[at] == '\\' && at + 1 < rest.size() && (rest[at + 1] == rest[0] || rest[at + 1] == '\\');
      value += rest[escape ? ++at : at];
    }
    rest.remove_prefix(std::min(at + 1, rest.size()));
    return std::string(trimmed(value));
  }
};

/// The most words at the start of the text that are a date. Empty if none are.
std::string_view leading_date(std::string_view text) {
  constexpr int kMostWords = 7;
  std::string_view longest;
  std::size_t end = 0;
  for (int words = 0; words < kMostWords && end < text.size(); ++words) {
    end = std::min(text.find_first_of(kBlanks, text.find_first_not_of(kBlanks, end)), text.size());
    const std::string_view start = text.substr(0, text.substr(0, end).find_last_not_of(",;|: ") + 1);
    if (parse_moment(start)) longest = start;
  }
  return longest;
}

/// syslog's priority and version come first, as in "<14>1 ", and some loggers' level, as in "INFO[".
std::string_view date_in_prefix(std::string_view prefix) {
  if (prefix.starts_with('<') && contains(prefix, ">")) {
    prefix.remove_prefix(prefix.find('>') + 1);
    if (prefix.starts_with("1 ")) prefix.remove_prefix(2);
  }
  const std::string_view date = leading_date(trimmed(prefix));
  const std::size_t second_word = prefix.find_first_of(" \t[", 1);
  return !date.empty() || second_word == std::string_view::npos
             ? date
             : leading_date(trimmed(prefix.substr(second_word)));
}

class KeyValueRows {
 public:
  KeyValueRows(const LineReader& lines, const LogColumns& columns, LogStructure& structure)
      : lines_(lines), columns_(columns), wanted_(columns.all()), structure_(structure) {}

  const LogRow& read(std::string_view line) {
    const Pairs pairs(line);
    if (pairs.keys != keys_ || indices_.empty()) use_keys(pairs.keys);
    row_.line = lines_.line_number();
    row_.guessed_code_page = lines_.guessed_code_page();
    std::size_t next = 0;
    row_.fill(columns_, [&] { return cell(pairs, next++); });
    if (obvious_counter_) row_.counter = pairs.values[*obvious_counter_];
    return row_;
  }

 private:
  void use_keys(const std::vector<std::string>& keys) {
    keys_ = keys;
    indices_.clear();
    for (const LogColumn& column : wanted_) indices_.push_back(find_column(keys, column.name));
    obvious_counter_ = structure_.find_obvious_counter(columns_, keys);
    if (keys.size() > structure_.names.size()) structure_.names = keys;
  }

  std::string_view cell(const Pairs& pairs, std::size_t column) {
    const bool is_whole_time = column == 0 && columns_.time.size() == 1;
    if (indices_[column].empty()) {
      // The time at which a line was logged must not stand in for a key that was asked for, or that others
      // have.
      if (!is_whole_time || has_time_key_ || wanted_[0].name != "time") return {};
      const std::string_view date = date_in_prefix(pairs.prefix);
      if (!date.empty()) structure_.seen[column] = true;
      return date;
    }
    structure_.seen[column] = true;
    const std::size_t pair = indices_[column][0];
    const std::string_view value = pairs.values[pair];
    const std::string_view reach = trimmed(pairs.reaches[pair]);
    const bool goes_on = !value.empty() && reach.find_first_of(kBlanks) != std::string_view::npos;
    if (is_whole_time) {
      has_time_key_ = true;
      const std::string_view date = goes_on ? leading_date(reach) : std::string_view();
      return date.empty() ? value : date;
    }
    if (goes_on && wanted_[column].key == "device_column" && !std::exchange(warned_of_words_, true)) {
      structure_.warnings.push_back(fmt::format(
          "{}:{}: the device is read as {}, the first word of {}; if it has more, put it in quotes",
          lines_.name(), lines_.line_number(), shown(value), shown(reach)));
    }
    return value;
  }

  const LineReader& lines_;
  const LogColumns& columns_;
  std::vector<LogColumn> wanted_;
  LogStructure& structure_;
  std::vector<std::string> keys_;                  ///< Of the last line.
  std::vector<std::vector<std::size_t>> indices_;  ///< Among those, for each of `wanted_`.
  std::optional<std::size_t> obvious_counter_;
  bool has_time_key_ = false;
  bool warned_of_words_ = false;
  LogRow row_;
};

}  // namespace

std::vector<std::string> keys_in(std::string_view line) { return Pairs(without_colours(line)).keys; }

void read_key_value_rows(LineReader lines, const LogColumns& columns, LogStructure& structure,
                         const VisitRow& visit) {
  KeyValueRows rows(lines, columns, structure);
  for (std::string_view line; lines.next(line);) {
    if (!trimmed(line).empty()) visit(rows.read(without_colours(line)));
  }
}

}  // namespace gfra::core
