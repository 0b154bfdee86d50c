// The rows of a packet log, CSV or JSON, streamed as the few texts that matter.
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
  std::vector<LogColumn> time;  ///< Several are joined with spaces.
  LogColumn device;
  std::optional<LogColumn> level = {};
  std::vector<RowFilter> where = {};
  std::optional<LogColumn> rows = {};  ///< The array of packets in a JSON document.

  /// The times, the device, the level if there is one, and the columns of the filters.
  [[nodiscard]] std::vector<LogColumn> all() const;
};

struct LogRow {
  std::uint64_t line = 0;
  std::string time;
  std::string device;
  std::vector<std::string> levels;  ///< One for each gateway that heard it.
  const char* flaw = nullptr;       ///< Why the row could not be cut into fields.
  bool left_out = false;            ///< It is no packet by the user's own account, in `where` or `rows`.
  char delimiter = ',';
  bool guessed_code_page = false;
};

using VisitRow = std::function<void(const LogRow&)>;

/// What has been learnt of a log's structure. It lasts over the files of a folder, since one of them may
/// hold an event that lacks some column.
struct LogStructure {
  std::vector<bool> seen;                ///< For each of `LogColumns::all()`.
  std::vector<std::string> names;        ///< Some columns that there are, to suggest.
  std::optional<std::string> rows_path;  ///< Where JSON packets were found; empty for whole documents.
  std::vector<std::string> warnings;
};

/// Tells CSV from JSON by the first lines.
void read_log_rows(LineReader lines, const LogColumns& columns, LogStructure& structure,
                   const VisitRow& visit);

/// Refuses a log in which some column was never seen.
void require_columns(const std::string& name, const LogColumns& columns, const LogStructure& structure);

// The reader of each format.
void read_csv_rows(LineReader lines, const LogColumns& columns, LogStructure& structure,
                   const VisitRow& visit);
void read_json_rows(LineReader lines, const LogColumns& columns, LogStructure& structure,
                    const VisitRow& visit);

/// Whether a CSV row names the time and the device, as far as those are asked for by name.
bool is_log_header(const std::vector<std::string>& row, const LogColumns& columns);

}  // namespace gfra::core
