#include "host/report/table.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"
#include "host/formats/numbers.hpp"
#include "host/formats/sheet.hpp"

namespace gfra::core {

TableCell TableCell::of(double number) {
  return std::isnan(number) ? TableCell() : TableCell{fmt::format("{}", number + 0.0), number};
}

Estimate in_dbm(Estimate milliwatts) {
  const auto convert = [](double power) { return to_tidy_decibels(std::max(power, 1e-30)); };
  return {convert(milliwatts.mean), convert(milliwatts.low), convert(milliwatts.high)};
}

Table& Table::add_row() {
  rows_.emplace_back();
  return *this;
}

Table& Table::set(const std::string& column, TableCell cell) {
  const auto index = static_cast<std::size_t>(std::ranges::find(columns_, column) - columns_.begin());
  if (index == columns_.size()) columns_.push_back(column);
  rows_.back().resize(columns_.size());
  rows_.back()[index] = std::move(cell);
  return *this;
}

Table& Table::set(const std::string& column, Estimate estimate) {
  return set(column, estimate.mean).set(column + "_low", estimate.low).set(column + "_high", estimate.high);
}

Table& Table::set(const Figures& figures, bool powers_in_dbm) {
  set("normalized_throughput", figures.normalized_throughput).set("throughput", figures.throughput);
  if (figures.has_power) set("average_power", figures.average_power);
  return powers_in_dbm && figures.has_power ? set("average_power_dbm", in_dbm(figures.average_power)) : *this;
}

Table& Table::set_loss_and_load(const Figures& figures) {
  return set("packet_loss", figures.packet_loss)
      .set("load_per_slot", figures.load_per_slot)
      .set("slot_throughput", figures.slot_throughput);
}

Table& Table::set_optional(const Figures& figures, Sampling asked) {
  for (const OptionalFigure& figure : kOptionalFigures) {
    if (const std::optional<Estimate>& estimate = figures.*figure.estimate) set(figure.key, *estimate);
  }
  if (figures.worst_device) set("devices_out_of_range", figures.out_of_range);
  if (figures.has_retries())
    set("bistable", figures.congested ? "true" : "false")
        .set("settled", figures.unsettled == Unsettled::nothing ? "true" : "false");
  if (const Figures* const congested = figures.congested.get()) {
    set("congested_normalized_throughput", congested->normalized_throughput)
        .set("congested_packet_loss", congested->packet_loss);
    for (const OptionalFigure& figure : kOptionalFigures) {
      if (const std::optional<Estimate>& estimate = congested->*figure.estimate)
        set(std::string("congested_") + figure.key, *estimate);
    }
  }
  if (asked == Sampling::plain) return *this;
  return set("sampling", kSamplings[static_cast<std::size_t>(figures.sampling)])
      .set("equivalent_frames", figures.equivalent_frames);
}

void add_delay_rows(const Figures& figures, const std::function<Table&()>& start_row) {
  const std::size_t longest =
      figures.has_retries() ? std::max<std::size_t>(figures.delay_distribution.size(), 1) : 0;
  for (std::size_t frames = 1; frames <= longest;
       frames = std::max(std::min(frames + frames / 50, longest), frames + 1)) {
    const Estimate delivered = figures.delivered_within(frames);
    start_row()
        .set("within_frames", static_cast<double>(frames))
        .set("delivered", delivered)
        .set("late", one_minus(delivered));
  }
}

bool Table::has(const std::string& column) const { return std::ranges::count(columns_, column) != 0; }

TableCell Table::at(std::size_t row, const std::string& column) const {
  const auto index = static_cast<std::size_t>(std::ranges::find(columns_, column) - columns_.begin());
  return index < rows_[row].size() ? rows_[row][index] : TableCell();
}

std::vector<TableCell> Table::distinct(const std::string& column) const {
  std::vector<TableCell> cells;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (TableCell cell = at(row, column); std::ranges::find(cells, cell) == cells.end())
      cells.push_back(std::move(cell));
  }
  return cells;
}

Table Table::where(const std::string& column, std::span<const TableCell> cells) const {
  Table chosen;
  chosen.columns_ = columns_;
  for (const TableCell& cell : cells) {
    for (std::size_t row = 0; row < rows(); ++row) {
      if (at(row, column) == cell) chosen.rows_.push_back(rows_[row]);
    }
  }
  return chosen;
}

Table Table::with_text(const std::function<std::string(std::string_view)>& change) const {
  Table changed = *this;
  for (std::vector<TableCell>& row : changed.rows_) {
    for (TableCell& cell : row) cell.text = cell.number ? cell.text : change(cell.text);
  }
  return changed;
}

std::string Table::csv() const {
  std::vector<std::string> fields(columns_.size());
  std::ranges::transform(columns_, fields.begin(), csv_text);
  std::string text = fmt::format("{}\n", fmt::join(fields, ","));
  for (std::vector<TableCell> row : rows_) {
    row.resize(columns_.size());
    std::ranges::transform(row, fields.begin(), [](const TableCell& cell) {
      return cell.number || cell.text.empty() ? cell.text : csv_text(cell.text);
    });
    text += fmt::format("{}\n", fmt::join(fields, ","));
  }
  return text;
}

std::string Table::text(std::size_t width) const {
  std::size_t heading_lines = 1;
  for (const std::string& column : columns_)
    heading_lines = std::max(heading_lines, split(column, '\n').size());
  const auto padded = [&](const std::string& column) {
    std::vector<std::string> cells = split(column, '\n');
    cells.insert(cells.begin(), heading_lines - cells.size(), "");
    for (std::size_t row = 0; row < rows(); ++row) cells.push_back(printable(at(row, column).text));
    const std::size_t widest = display_width(std::ranges::max(cells, {}, display_width));
    for (std::string& cell : cells) cell.append(widest - display_width(cell), ' ');
    return cells;
  };
  std::string text;
  for (std::size_t next = 1; !columns_.empty() && (text.empty() || next < columns_.size());) {
    std::vector<std::string> lines = padded(columns_.front());
    for (const std::size_t first = next; next < columns_.size(); ++next) {
      const std::vector<std::string> cells = padded(columns_[next]);
      if (next > first && display_width(lines[0]) + 2 + display_width(cells[0]) > width) break;
      for (std::size_t line = 0; line < lines.size(); ++line) lines[line] += "  " + cells[line];
    }
    if (!text.empty()) text += "\n";
    for (const std::string& line : lines) text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
  }
  return text;
}

Table Table::read(const fs::path& path) {
  const auto is_header = [](const Row& row) {
    return std::ranges::any_of(row, [](const std::string& name) { return column_key(name) == "method"; });
  };
  const Sheet sheet(LineReader(ByteSource(path)),
                    {limits::kSweepUnits, limits::kFileBytes, fmt::format("{} results", limits::kSweepUnits)},
                    is_header);
  const std::size_t first = sheet.find(is_header);
  if (first + 1 >= sheet.rows())
    refuse("{}: has no `method` column with rows under it; give a CSV that gfra wrote", sheet.name());
  Row header = sheet.row(first);
  for (std::string& name : header) {
    name = lower_case(name);
    std::ranges::replace(name, ' ', '_');
  }
  NumberReader numbers(sheet.delimiter());
  Table table;
  for (std::size_t row = first + 1; row < sheet.rows(); ++row) {
    const Row fields = sheet.row(row);
    if (fields == Row{""}) continue;
    if (fields.size() > header.size())
      refuse("{}: has more fields than the header; look for a decimal comma", sheet.place(row));
    table.add_row();
    for (std::size_t column = 0; column < fields.size(); ++column) {
      try {
        const bool name = header[column] == "method" || header[column] == "scenario";
        const std::optional<double> number = name ? std::nullopt : numbers.read(fields[column]);
        table.set(header[column],
                  number && std::isfinite(*number) ? TableCell::of(*number) : TableCell::of(fields[column]));
      } catch (const Ambiguous& ambiguous) {
        refuse("{}: {}", sheet.place(row), ambiguous.problem);
      }
    }
  }
  return table;
}

}  // namespace gfra::core
