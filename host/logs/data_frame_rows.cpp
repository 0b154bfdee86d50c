// A packet log as the columns of a data frame, as python/gfra/_data_frame.py writes them and sweeps store
// them.
//
// After kDataFrameMark comes a line of JSON: {"rows": N, "columns": [{"name", "kind", "labels"}, ...]}. Then
// come each column's N values, little-endian. Those of the kind "text" are 32-bit indices of its labels, and
// -1 if missing. A "real" is a double. An "integer" has 64 bits, as have a "duration", a "date" and a "date
// with zone", which are microseconds; the least such number is a missing one. A column that was "left out"
// has none.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/field.hpp"
#include "host/logs/log_rows.hpp"

namespace gfra::core {
namespace {

class FrameColumn {
 public:
  /// Takes its values off the front of `bytes`.
  FrameColumn(const Field& header, std::size_t rows, std::string_view& bytes)
      : kind_(static_cast<Kind>(header["kind"].choice(
            {"left out", "text", "real", "integer", "duration", "date", "date with zone"}))) {
    const std::size_t size = rows * (kind_ == Kind::left_out ? 0 : kind_ == Kind::text ? 4 : 8);
    if (size > bytes.size()) header.refuse("the column is cut short; store the data frame again");
    values_ = bytes.data();
    bytes.remove_prefix(size);
    for (std::size_t label = 0; kind_ == Kind::text && label < header["labels"].list_size(); ++label)
      labels_.emplace_back(trimmed(header["labels"].item(label).text()));
  }

  [[nodiscard]] bool left_out() const { return kind_ == Kind::left_out; }
  [[nodiscard]] bool holds_text() const { return kind_ == Kind::text; }
  [[nodiscard]] bool holds_times() const { return kind_ >= Kind::duration; }

  /// Of a column that does not hold text. Nothing if it is missing.
  [[nodiscard]] std::optional<TimeValue> value(std::size_t row) const {
    using enum TimeValue::Kind;
    if (kind_ == Kind::real) {
      const auto real = at<double>(row);
      return std::isnan(real) ? std::nullopt : std::optional(TimeValue{number, real});
    }
    const auto whole = at<std::int64_t>(row);
    if (whole == std::numeric_limits<std::int64_t>::min()) return std::nullopt;
    if (kind_ == Kind::integer) return TimeValue{number, static_cast<double>(whole)};
    return TimeValue{kind_ == Kind::duration ? duration
                     : kind_ == Kind::date   ? date
                                             : date_with_zone,
                     0, whole};
  }

  /// As pandas would write it. It is valid until the next call.
  std::string_view text(std::size_t row) {
    if (kind_ == Kind::text) {
      const auto label = at<std::uint32_t>(row);
      return label < labels_.size() ? labels_[label] : std::string_view();
    }
    if (!value(row)) return {};
    text_ = kind_ == Kind::real ? fmt::to_string(at<double>(row)) : fmt::to_string(at<std::int64_t>(row));
    if (kind_ == Kind::real && text_.find_first_of(".en") == std::string::npos) text_ += ".0";
    return text_;
  }

 private:
  enum class Kind : std::uint8_t { left_out, text, real, integer, duration, date, date_with_zone };

  template <class Value>
  [[nodiscard]] Value at(std::size_t row) const {
    Value value;
    std::memcpy(&value, values_ + row * sizeof(Value), sizeof(Value));
    return value;
  }

  Kind kind_;
  const char* values_;
  std::vector<std::string> labels_;
  std::string text_;
};

/// Null if the frame has no such column.
FrameColumn* wanted_column(const LogColumn& column, bool is_whole_time, std::vector<FrameColumn>& frame,
                           const std::vector<std::string>& names, const std::string& name) {
  const std::vector<std::size_t> found =
      column.position ? std::vector{*column.position} : find_column(names, column.name);
  if (found.size() > 1) refuse("{}: has two columns called {}; rename one", name, shown(column.name));
  if (found.empty() || found[0] >= frame.size()) return nullptr;
  FrameColumn& wanted = frame[found[0]];
  if (wanted.left_out()) {
    refuse(
        "{}: the column {} was not kept, since no key named it; give the data frame again with activity.{}",
        name, shown(column.name), column.key);
  }
  if (wanted.holds_times() && !is_whole_time) {
    refuse(
        "{}: the column {} holds times, so it cannot be part of activity.{}; name another, or add the "
        "parts of the time up in one column",
        name, shown(column.name), column.key);
  }
  return &wanted;
}

}  // namespace

void read_data_frame_rows(ByteSource source, const LogColumns& columns, LogStructure& structure,
                          const VisitRow& visit) {
  const std::string all = source.read_all();
  std::string_view bytes = std::string_view(all).substr(kDataFrameMark.size());
  const Document document = parse_json(std::string(bytes.substr(0, bytes.find('\n'))), source.name());
  bytes.remove_prefix(bytes.find('\n') + 1);
  const Field header(document);
  const std::size_t rows = header["rows"].whole(0, limits::kListedPackets);
  std::vector<FrameColumn> frame;
  structure.names.clear();
  for (const Field& column : header["columns"].one_or_more()) {
    frame.emplace_back(column, rows, bytes);
    structure.names.push_back(column["name"].text());
  }
  std::vector<FrameColumn*> wanted;
  for (const LogColumn& column : columns.all()) {
    const bool is_whole_time = wanted.empty() && columns.time.size() == 1;
    wanted.push_back(wanted_column(column, is_whole_time, frame, structure.names, source.name()));
    structure.seen[wanted.size() - 1] = wanted.back() != nullptr;
  }
  if (std::ranges::count(wanted, nullptr) != 0) return require_columns(source.name(), columns, structure);
  const std::size_t level = columns.time.size() + columns.device.size();
  const bool time_values = columns.time.size() == 1 && !wanted[0]->holds_text();
  const bool level_values = columns.level && !wanted[level]->holds_text();
  const std::optional<std::size_t> counter = structure.find_obvious_counter(columns, structure.names);

  LogRow row;
  for (; row.line < rows; ++row.line) {
    if (row.line % 65536 == 0) source.show_progress();
    std::size_t next = 0;
    row.fill(columns, [&] {
      const std::size_t index = next++;
      return (index == 0 && time_values) || (index == level && level_values) ? std::string_view()
                                                                             : wanted[index]->text(row.line);
    });
    if (time_values) row.time_value = wanted[0]->value(row.line);
    if (level_values) {
      const std::optional<TimeValue> value = wanted[level]->value(row.line);
      row.level_value = value ? std::optional(value->number) : std::nullopt;
    }
    if (counter && !frame[*counter].left_out()) row.counter = frame[*counter].text(row.line);
    visit(row);
  }
}

}  // namespace gfra::core
