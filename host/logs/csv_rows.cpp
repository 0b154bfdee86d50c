// A packet log as delimited text: with a header, with none, or with a new one for each of several tables.

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/csv.hpp"
#include "host/logs/log_rows.hpp"

namespace gfra::core {
namespace {

constexpr std::size_t kAbsent = std::string::npos;

class CsvRows {
 public:
  CsvRows(LineReader lines, const LogColumns& columns, LogStructure& structure)
      : name_(lines.name()),
        columns_(columns),
        wanted_(columns.all()),
        structure_(structure),
        reader_(std::move(lines), [&](const Row& row) { return is_log_header(row, columns); }) {
    out_.delimiter = reader_.delimiter();
  }

  void read(const VisitRow& visit) {
    const bool named = std::ranges::any_of(wanted_, [](const LogColumn& column) { return !column.position; });
    use_header(named ? find_header() : Row());
    for (std::size_t index = 0; index < wanted_.size(); ++index) {
      if (indices_[index] != kAbsent) continue;
      require_columns(name_, columns_, {seen_in_header(), header_, {}, {}});
    }
    std::size_t widest = 0;
    for (Row row; reader_.next(row);) {
      if (row == Row{""}) continue;
      if (named && may_be_header(row) && row != header_ && is_log_header(row, columns_)) {
        use_header(row);
        continue;
      }
      widest = std::max(widest, row.size());
      fill(row);
      visit(out_);
    }
    if (reader_.delimiter() == ' ' && widest != 0 && widest < header_.size())
      structure_.warnings.push_back(
          fmt::format("{}: has {} headings over {} columns, so they may be out of step; write each with no "
                      "space in it, or give the columns' positions",
                      header_place_, header_.size(), widest));
  }

 private:
  Row find_header() {
    Row row;
    Row widest;
    while (reader_.next(row)) {
      if (is_log_header(row, columns_)) return row;
      if (row.size() > widest.size()) widest = row;
      if (reader_.line_number() >= CsvReader::kHeaderLines) break;
    }
    if (widest.empty()) refuse("{}: is empty; a log needs a header and a row for each packet", name_);
    return widest;
  }

  void use_header(const Row& header) {
    header_ = header;
    header_place_ = reader_.place();
    indices_.clear();
    for (const LogColumn& column : wanted_) {
      const std::vector<std::size_t> found =
          column.position ? std::vector{*column.position} : find_column(header, column.name);
      if (found.size() > 1)
        refuse("{}: has two columns called {}; rename one", reader_.place(), shown(column.name));
      indices_.push_back(found.empty() ? kAbsent : found[0]);
    }
    out_.time_heading = indices_[0] < header_.size() ? std::string_view(header_[indices_[0]]) : "";
    obvious_counter_ = structure_.find_obvious_counter(columns_, header).value_or(kAbsent);
  }

  [[nodiscard]] std::vector<bool> seen_in_header() const {
    std::vector<bool> seen(indices_.size());
    for (std::size_t index = 0; index < seen.size(); ++index) seen[index] = indices_[index] != kAbsent;
    return seen;
  }

  /// A quick test that spares most rows the full one.
  [[nodiscard]] bool may_be_header(const Row& row) const {
    return indices_[0] >= row.size() || std::ranges::none_of(row[indices_[0]], is_digit) ||
           row.size() != header_.size();
  }

  void fill(const Row& row) {
    if (structure_.names.empty()) structure_.names = header_.empty() ? row : header_;
    std::size_t next = 0;
    const auto next_cell = [&]() -> std::string_view {
      const std::size_t index = indices_[next];
      if (index < std::max(row.size(), header_.size())) structure_.seen[next] = true;
      ++next;
      return index < row.size() ? std::string_view(row[index]) : "";
    };
    out_.line = reader_.line_number();
    out_.guessed_code_page = reader_.guessed_code_page();
    out_.flaw = !header_.empty() && row.size() > header_.size() ? "more fields than the header"
                : row == header_                                ? "a repeated header"
                                                                : nullptr;
    out_.fill(columns_, next_cell);
    if (obvious_counter_ < row.size()) out_.counter = row[obvious_counter_];
  }

  std::string name_;
  const LogColumns& columns_;
  std::vector<LogColumn> wanted_;
  LogStructure& structure_;
  CsvReader reader_;
  Row header_;  ///< Empty if every column is asked for by its position.
  std::string header_place_;
  std::vector<std::size_t> indices_;  ///< For each of `wanted_`.
  std::size_t obvious_counter_ = kAbsent;
  LogRow out_;
};

}  // namespace

bool is_log_header(const Row& row, const LogColumns& columns) {
  bool any_name = false;
  const auto is_there = [&](const LogColumn& column) {
    any_name = any_name || !column.position;
    return column.position || !find_column(row, column.name).empty();
  };
  if (!std::ranges::all_of(columns.time, is_there) || !std::ranges::all_of(columns.device, is_there))
    return false;
  return any_name || (std::ranges::all_of(columns.all(), is_there) && any_name);
}

void read_csv_rows(LineReader lines, const LogColumns& columns, LogStructure& structure,
                   const VisitRow& visit) {
  CsvRows(std::move(lines), columns, structure).read(visit);
}

}  // namespace gfra::core
