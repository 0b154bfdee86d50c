// A table of numbers from delimited text, with or without a title, a header and a column of ids.

#include <algorithm>
#include <complex>
#include <numeric>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/array_formats.hpp"
#include "host/formats/csv_layout.hpp"
#include "host/formats/numbers.hpp"

namespace gfra::core {
namespace {

/// As MATLAB writes them, 1-2i, or NumPy, (1-2j).
std::optional<std::complex<double>> read_complex(std::string text, NumberReader& numbers) {
  std::erase_if(text, [](char c) { return c == '(' || c == ')' || c == ' '; });
  if (!text.ends_with('i') && !text.ends_with('j')) return std::nullopt;
  text.pop_back();
  if (const std::size_t at = text.find("+-"); at != std::string::npos) text.erase(at, 1);
  std::size_t cut = text.size();
  while (cut-- > 1) {
    if ((text[cut] == '+' || text[cut] == '-') && text[cut - 1] != 'e' && text[cut - 1] != 'E') break;
  }
  if (text.empty()) return std::nullopt;
  const std::optional<double> real = cut == 0 ? 0.0 : numbers.read(text.substr(0, cut));
  const std::optional<double> imaginary = numbers.read(text.substr(cut));
  if (!real || !imaginary) return std::nullopt;
  return std::complex(*real, *imaginary);
}

bool ends_as_complex(std::string_view text) {
  return text.ends_with('i') || text.ends_with('j') || text.ends_with("j)") || text.ends_with("i)");
}

class NumberRows {
 public:
  NumberRows(const Sheet& sheet, const TableRequest& request, Monitor& monitor)
      : sheet_(sheet),
        request_(request),
        monitor_(monitor),
        layout_(find_layout(sheet, request)),
        numbers_(layout_.split_at_decimal_commas ? ';' : sheet.delimiter()) {
    table_.name = sheet.name();
    table_.warnings = layout_.warnings;
  }

  NumberTable read() {
    // Any row may show that the table is complex, or which mark its decimals have, so all are seen first.
    for_each_row([&](std::size_t row, const Row& fields) { survey(row, fields); });
    for_each_row([&](std::size_t row, const Row& fields) { add(row, fields); });
    if (table_.lines.empty()) refuse("{}: holds no numbers", sheet_.name());
    table_.shape = {table_.lines.size(), layout_.columns.size()};
    for (const std::size_t index : layout_.columns) {
      if (!layout_.header.empty() && !table_.complex) table_.header.push_back(layout_.header[index]);
    }
    table_.first_row_may_be_header = layout_.first_row == 0 && table_.rows() > 1 && !layout_.id_column &&
                                     counts_columns(layout_.fields(sheet_, 0));
    look_for_unlabelled_total();
    look_for_blank_cell();
    look_for_rows_behind_a_hash();
    return std::move(table_);
  }

 private:
  void for_each_row(const auto& visit) {
    for (std::size_t row = layout_.first_row; row < sheet_.rows(); ++row) {
      if (row % 65536 == 0) monitor_.progress_or_stop("reading numbers", row, sheet_.rows());
      const Row fields = layout_.fields(sheet_, row);
      const bool blank = fields == Row{""} && width() > 1;
      if (!blank && !layout_.is_comment(fields)) visit(row, fields);
    }
  }

  [[nodiscard]] std::size_t width() const {
    return std::max(layout_.columns.back() + 1, layout_.header.size());
  }

  /// A row such as "Total". Its label may be in the first column, whichever column has the ids.
  [[nodiscard]] bool is_summary(const Row& fields) const {
    return fields.size() > 1 && (is_summary_label(fields[0]) || is_summary_label(id_of(fields)));
  }

  [[nodiscard]] std::string id_of(const Row& fields) const {
    return layout_.id_column && *layout_.id_column < fields.size() ? fields[*layout_.id_column] : "";
  }

  void survey(std::size_t row, const Row& fields) {
    if (is_summary(fields)) return;
    if (fields.size() > width() || fields.size() <= layout_.columns.back()) {
      refuse("{}: has {} fields where {} are expected; check for a missing value or a decimal comma",
             sheet_.place(row), fields.size(), width());
    }
    cells_ += layout_.columns.size();
    if (cells_ > request_.limit.values)
      refuse("{}: more values than the limit of {}; check that it is the right file", sheet_.name(),
             request_.limit.words);
    for (const std::size_t index : layout_.columns) {
      numbers_.notice(fields[index]);
      table_.complex = table_.complex || (ends_as_complex(fields[index]) && !read_boolean(fields[index]));
    }
  }

  void add(std::size_t row, const Row& fields) {
    if (is_summary(fields)) {
      table_.warnings.push_back(
          fmt::format("{}: the row {} sums up the others, and is left out; if it is a device, rename it",
                      sheet_.place(row), shown(is_summary_label(fields[0]) ? fields[0] : id_of(fields))));
      return;
    }
    for (const std::size_t index : layout_.columns) {
      const std::complex<double> value = read_cell(row, fields[index]);
      table_.values.push_back(value.real());
      if (table_.complex) table_.values.push_back(value.imag());
    }
    table_.lines.push_back(static_cast<std::uint32_t>(sheet_.line(row)));
    if (layout_.id_column) table_.ids.push_back(id_of(fields));
  }

  std::complex<double> read_cell(std::size_t row, const std::string& text) {
    if (text.empty()) refuse("{}: a cell is empty; give it a number, or remove its row", sheet_.place(row));
    try {
      if (const std::optional<double> real = numbers_.read(text)) return *real;
      if (const std::optional<double> flag = request_.takes_booleans ? read_boolean(text) : std::nullopt)
        return *flag;
      if (const std::optional<std::complex<double>> value = read_complex(text, numbers_)) return *value;
    } catch (const Ambiguous& ambiguous) {
      refuse("{}: {}", sheet_.place(row), ambiguous.problem);
    }
    refuse("{}: {} is not a number; correct it", sheet_.place(row), shown(text));
  }

  /// A last value that is the sum of the others is a total if it alone has no id, and otherwise may be one.
  void look_for_unlabelled_total() {
    const std::size_t rows = table_.rows();
    if (table_.columns() != 1 || rows < 3 || request_.takes_booleans) return;
    const std::span others = std::span(table_.values).first(rows - 1);
    const double sum = std::accumulate(others.begin(), others.end(), 0.0);
    const double last = table_.values.back();
    const bool has_no_id = !table_.ids.empty() && table_.ids.back().empty() && !table_.ids.front().empty();
    if (std::abs(sum - last) > (has_no_id ? 1e-2 : 1e-6) * std::abs(last)) return;
    if (!has_no_id && std::ranges::count_if(others, [](double value) { return value != 0; }) < 3) return;
    table_.warnings.push_back(
        fmt::format("{}: {} is the sum of the rows above; {}", table_.place(rows - 1), last,
                    has_no_id ? "it has no id, so it is left out as a total"
                              : "it is read as a device, so if it is a total, remove it"));
    if (!has_no_id) return;
    table_.values.pop_back();
    table_.lines.pop_back();
    table_.ids.pop_back();
    --table_.shape.front();
  }

  /// Spreadsheets save a row of empty cells as a blank line. Without ids, the rows below it then move up.
  void look_for_blank_cell() {
    if (layout_.id_column) return;
    std::optional<std::uint64_t> first_blank;
    std::size_t gaps = 0;
    for (std::size_t row = layout_.first_row + 1; row < sheet_.rows(); ++row) {
      if (sheet_.line(row) == sheet_.line(row - 1) + 1 || sheet_.line(row) > table_.lines.back()) continue;
      first_blank = first_blank.value_or(sheet_.line(row - 1) + 1);
      ++gaps;
    }
    const bool double_spaced = gaps > 1 && gaps == table_.rows() - 1;
    if (!first_blank || double_spaced) return;
    table_.warnings.push_back(fmt::format(
        "{}:{}: a blank line among the numbers is passed over; if it stands for a row, fill it in",
        sheet_.name(), *first_blank));
  }

  void look_for_rows_behind_a_hash() {
    std::size_t count = 0;
    std::size_t first = 0;
    auto read = table_.lines.begin();
    for (std::size_t row = 0; row < sheet_.rows(); ++row) {
      if (read != table_.lines.end() && *read == sheet_.line(row)) {
        ++read;
      } else if (layout_.is_data_behind_a_hash(layout_.fields(sheet_, row)) && count++ == 0) {
        first = row;
      }
    }
    if (count == 0) return;
    table_.warnings.push_back(
        fmt::format("{}: the row {} starts with #, and is left out as a note{}; if it is data, remove the #",
                    sheet_.place(first), shown(sheet_.row(first)[0]),
                    count > 1 ? fmt::format(", as are {} more that have values", count - 1) : ""));
  }

  const Sheet& sheet_;
  const TableRequest& request_;
  Monitor& monitor_;
  CsvLayout layout_;
  NumberReader numbers_;
  NumberTable table_;
  std::uint64_t cells_ = 0;
};

}  // namespace

NumberTable read_csv_numbers(LineReader lines, const TableRequest& request, Monitor& monitor) {
  const Sheet sheet(std::move(lines), request.limit);
  return NumberRows(sheet, request, monitor).read();
}

}  // namespace gfra::core
