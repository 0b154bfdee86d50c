// The rows of a packet log in any format, streamed as the few texts that matter.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "host/formats/line_reader.hpp"

namespace gfra::core {

/// A name is matched whatever its letter case and spacing. In JSON it may be a path, as in a[0].b or a[*].b.
struct LogColumn {
  std::string key;   ///< The scenario's key that named it, for messages.
  std::string name;  ///< For a position, its digits.
  std::optional<std::size_t> position = {};
};

/// Keeps the rows whose column has one of these values.
struct RowFilter {
  LogColumn column;
  std::vector<std::string> values;

  /// Numbers are compared as numbers, and true and false in any letter case.
  [[nodiscard]] bool accepts(std::string_view text) const;
};

struct LogColumns {
  std::vector<LogColumn> time;    ///< Several are joined with spaces.
  std::vector<LogColumn> device;  ///< A device is the combination of these.
  std::optional<LogColumn> level = {};
  std::vector<RowFilter> where = {};
  std::optional<LogColumn> rows = {};  ///< The array of packets in a JSON document.
  std::optional<LogColumn> counter = {};

  /// The times, the device's, the level and the counter if there are any, and the columns of the filters.
  [[nodiscard]] std::vector<LogColumn> all() const;
};

/// A time that a data frame holds as a value, and that needs no parsing.
struct TimeValue {
  enum class Kind : std::uint8_t { number, duration, date, date_with_zone };

  Kind kind;
  double number = 0;
  std::int64_t microseconds = 0;  ///< Of all but a number.
};

struct LogRow {
  std::uint64_t line = 0;
  std::string time;
  std::optional<TimeValue> time_value;  ///< In place of the text.
  std::vector<std::string> device;
  std::string counter;                ///< From the column that was named, or else from an obvious one.
  std::vector<std::string> levels;    ///< One for each gateway that heard it.
  std::optional<double> level_value;  ///< In place of the texts.
  const char* flaw = nullptr;         ///< Why the row could not be cut into fields.
  bool left_out = false;              ///< It is no packet by the user's own account, in `where` or `rows`.
  std::string_view time_heading;      ///< As a table has it, which may give its unit.
  char delimiter = ',';
  bool guessed_code_page = false;

  /// Takes the texts from `next_cell()`, which gives one for each of `columns.all()` in turn.
  void fill(const LogColumns& columns, const auto& next_cell) {
    time.clear();
    bool whole_time = true;
    for (std::size_t part = 0; part < columns.time.size(); ++part) {
      const std::string_view cell = next_cell();
      whole_time = whole_time && !cell.empty();
      time.append(part == 0 ? "" : " ").append(cell);
    }
    if (!whole_time) time.clear();
    device.resize(columns.device.size());
    for (std::string& part : device) part = next_cell();
    levels.resize(columns.level ? 1 : 0);
    if (columns.level) levels[0] = next_cell();
    counter = columns.counter ? next_cell() : std::string_view();
    left_out = false;
    for (const RowFilter& filter : columns.where) left_out = !filter.accepts(next_cell()) || left_out;
  }
};

using VisitRow = std::function<void(const LogRow&)>;

/// What has been learnt of a log's structure. It lasts over the files of a folder, since one of them may
/// hold an event that lacks some column.
struct LogStructure {
  std::vector<bool> seen;                ///< For each of `LogColumns::all()`.
  std::vector<std::string> names;        ///< Some columns that there are, to suggest.
  std::optional<std::string> rows_path;  ///< Where JSON packets were found; empty for whole documents.
  std::vector<std::string> warnings;
  std::string obvious_counter = {};  ///< If none was named: the column that looks like one.
  bool took_missing_for_zero = false;

  /// Which of these names is that column's, if any is.
  std::optional<std::size_t> find_obvious_counter(const LogColumns& columns,
                                                  const std::vector<std::string>& among);
};

/// Tells the format by the file's start.
void read_log_rows(ByteSource source, const LogColumns& columns, LogStructure& structure,
                   const VisitRow& visit);

/// Refuses a log in which some column was never seen.
void require_columns(const std::string& name, const LogColumns& columns, const LogStructure& structure);

// The reader of each format.
void read_csv_rows(LineReader lines, const LogColumns& columns, LogStructure& structure,
                   const VisitRow& visit);
void read_json_rows(LineReader lines, const LogColumns& columns, LogStructure& structure,
                    const VisitRow& visit);
void read_key_value_rows(LineReader lines, const LogColumns& columns, LogStructure& structure,
                         const VisitRow& visit);
void read_data_frame_rows(ByteSource source, const LogColumns& columns, LogStructure& structure,
                          const VisitRow& visit);

/// The keys of a line's key=value pairs.
std::vector<std::string> keys_in(std::string_view line);

/// How the columns of a data frame start, as the Python package writes them.
inline constexpr std::string_view kDataFrameMark = "\x93gfra columns 1\n";

/// Where a name is among a table's: the exact name if it is there, and otherwise any other spelling of it, or
/// failing that one with a unit after it.
std::vector<std::size_t> find_column(const std::vector<std::string>& names, const std::string& name);

/// Whether a CSV row names the time and the device, as far as those are asked for by name.
bool is_log_header(const std::vector<std::string>& row, const LogColumns& columns);

}  // namespace gfra::core
