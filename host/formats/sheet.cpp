#include "host/formats/sheet.hpp"

#include "host/base/error.hpp"
#include "host/base/limits.hpp"

namespace gfra::core {

TableLimit device_table_limit() {
  return {limits::kDevices, limits::kFileBytes, fmt::format("{} devices", limits::kDevices)};
}

Sheet::Sheet(LineReader lines, const TableLimit& limit, const HeaderTest& is_header) : name_(lines.name()) {
  constexpr std::uint64_t kTitlesAndNotes = 100;
  lines.check_size();
  CsvReader reader(std::move(lines), is_header);
  delimiter_ = reader.delimiter();
  for (Row row; reader.next(row);) {
    if (rows_.size() == limit.rows + kTitlesAndNotes)
      refuse("{}: more rows than the limit of {}; check that it is the right file", name_, limit.words);
    rows_.push_back(
        {static_cast<std::uint32_t>(text_.size()), static_cast<std::uint32_t>(reader.line_number())});
    for (const std::string& field : row) {
      check_file_size(name_, std::max<std::uint64_t>(text_.size() + field.size() + 1, reader.line_number()));
      text_.append(field).push_back('\0');
    }
  }
}

Row Sheet::row(std::size_t index) const {
  const std::size_t end = index + 1 < rows_.size() ? rows_[index + 1].start : text_.size();
  Row fields;
  for (std::size_t at = rows_[index].start; at < end; at += fields.back().size() + 1)
    fields.emplace_back(text_.c_str() + at);
  return fields;
}

std::string Sheet::place(std::size_t index) const { return fmt::format("{}:{}", name_, line(index)); }

std::size_t Sheet::find(const HeaderTest& test) const {
  std::size_t index = 0;
  while (index < rows() && !test(row(index))) ++index;
  return index;
}

}  // namespace gfra::core
