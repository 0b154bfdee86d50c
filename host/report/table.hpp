// Tidy tables: what CSV files hold, terminals show, and figures are drawn from.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/base/files.hpp"
#include "host/estimators/figures.hpp"
#include "host/report/terminal.hpp"

namespace gfra::core {

struct TableCell {
  std::string text;
  std::optional<double> number;  ///< Set if the text is one.

  static TableCell of(double number);
  static TableCell of(std::string text) { return {std::move(text), std::nullopt}; }
  bool operator==(const TableCell&) const = default;
};

class Table {
 public:
  /// Starts a row. Its cells are then set by name, and a new name makes a new column.
  Table& add_row();
  Table& set(const std::string& column, TableCell cell);
  Table& set(const std::string& column, double number) { return set(column, TableCell::of(number)); }
  Table& set(const std::string& column, std::string text) {
    return set(column, TableCell::of(std::move(text)));
  }
  /// Three columns: `column`, and the same with _low and _high.
  Table& set(const std::string& column, Estimate estimate);
  Table& set(const Figures& figures, bool powers_in_dbm);
  /// The rest of the figures. They come last in a file, so that older columns keep their places.
  Table& set_loss_and_load(const Figures& figures);

  /// Those of an objective, of retransmissions and of `solve`; and if importance sampling was `asked` for,
  /// how the row was sampled.
  Table& set_optional(const Figures& figures, Sampling asked);

  [[nodiscard]] const std::vector<std::string>& columns() const { return columns_; }
  [[nodiscard]] std::size_t rows() const { return rows_.size(); }
  [[nodiscard]] bool has(const std::string& column) const;
  /// An empty cell if the row has none there.
  [[nodiscard]] TableCell at(std::size_t row, const std::string& column) const;
  /// A column's different cells, in the order that they first appear.
  [[nodiscard]] std::vector<TableCell> distinct(const std::string& column) const;
  /// The rows that have one of `cells` in the column, in the order of `cells`.
  [[nodiscard]] Table where(const std::string& column, std::span<const TableCell> cells) const;
  [[nodiscard]] Table where(const std::string& column, const TableCell& cell) const {
    return where(column, {&cell, 1});
  }
  [[nodiscard]] Table with_text(const std::function<std::string(std::string_view)>& change) const;

  /// One header line, commas, decimal points, and every digit.
  [[nodiscard]] std::string csv() const;
  /// In aligned columns, whose headings may have line breaks. Columns that do not fit go in further blocks
  /// below, each beside the first column again.
  [[nodiscard]] std::string text(std::size_t width = text_width()) const;

  static Table read(const fs::path& path);

 private:
  std::vector<std::string> columns_;
  std::vector<std::vector<TableCell>> rows_;
};

/// Calls `start_row()` for each delay, up to 100 frames and then for some, and sets the shares delivered and
/// late.
void add_delay_rows(const Figures& figures, const std::function<Table&()>& start_row);

Estimate in_dbm(Estimate milliwatts);

}  // namespace gfra::core
