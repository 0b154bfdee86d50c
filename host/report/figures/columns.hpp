// What the columns of a table of results mean. A table may have been through pandas or a spreadsheet, so
// their order says little.
#pragma once

#include "host/report/table.hpp"

namespace gfra::core {

inline constexpr const char* kLossColumn = "packet_loss";
inline constexpr const char* kLateColumn = "late";
inline constexpr const char* kWithinColumn = "within_frames";

/// Whether it is a share that may be tiny, and so gets a logarithmic scale.
inline bool is_small_share(const std::string& column) {
  return column.ends_with(kLossColumn) || column == kLateColumn;
}

/// The columns that say what was run, as against what came of it. `method` is not one of them.
std::vector<std::string> setting_columns(const Table& table);

/// In words, with its unit: "SINR threshold (dB)".
std::string axis_label(const std::string& column);

/// As in "SINR threshold = 6 dB".
std::string setting_label(const std::string& column, const TableCell& value);

/// The columns that have an interval. The packet loss is one even in a table from before it had its own.
std::vector<std::string> estimate_columns(const Table& table);

/// Nothing if the row's cell is empty. Refuses one that is not a number. An interval may have no end.
std::optional<Estimate> estimate_at(const Table& table, std::size_t row, const std::string& column);

}  // namespace gfra::core
