#include "host/scenario/device_ids.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_map>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/formats/numbers.hpp"
#include "host/logs/id_spelling.hpp"

namespace gfra::core {
namespace {

using Place = std::function<std::string(std::size_t row)>;

std::vector<u32> in_file_order(std::size_t rows) {
  std::vector<u32> order(rows);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

/// An id without what spreadsheets and other tools change: all that leaves its identity alone, and also
/// letter case, any colons or hyphens, and leading zeros.
std::string loose_id(std::string_view id) {
  std::string loose = lower_case(id_identity(id));
  std::erase_if(loose, [](char c) { return c == ':' || c == '-'; });
  return loose.erase(0, loose.find_first_not_of('0'));
}

/// By device: its row, or kNone. Refuses a device that has two.
std::vector<u32> match_names(std::span<const std::string> ids, std::span<const std::string> names,
                             bool loosely, const Place& place) {
  std::unordered_map<std::string, u32> device_of;
  for (u32 device = 0; device < names.size(); ++device) {
    if (!device_of.emplace(loosely ? loose_id(names[device]) : names[device], device).second)
      return std::vector(names.size(), kNone);
  }
  std::vector<u32> rows(names.size(), kNone);
  for (u32 row = 0; row < ids.size(); ++row) {
    const auto found = device_of.find(loosely ? loose_id(ids[row]) : ids[row]);
    if (found == device_of.end()) continue;
    if (rows[found->second] != kNone)
      refuse("{}: the device {} is listed twice; keep one", place(row), shown(ids[row]));
    rows[found->second] = row;
  }
  return rows;
}

/// The first row whose id casts doubt on the rows' order: one that is repeated, or that ends in a number
/// which is out of step with the row above.
std::optional<std::size_t> first_doubtful_row(std::span<const std::string> ids) {
  std::unordered_map<std::string_view, std::size_t> seen;
  for (std::size_t row = 0; row < ids.size(); ++row) {
    if (!seen.emplace(ids[row], row).second) return row;
  }
  const auto stem = [](const std::string& id) { return id.substr(0, id.find_last_not_of("0123456789") + 1); };
  std::vector<double> numbers;
  for (const std::string& id : ids) {
    const std::optional<double> number = parse_plain_number(id.substr(stem(id).size()));
    if (!number || stem(id) != stem(ids[0])) return std::nullopt;
    numbers.push_back(*number);
  }
  // Large numbers, such as serial numbers, are only names.
  if (std::ranges::max(numbers) > 2.0 * static_cast<double>(ids.size())) {
    if (!stem(ids[0]).empty() || std::ranges::is_sorted(numbers)) return std::nullopt;
    return static_cast<std::size_t>(std::ranges::is_sorted_until(numbers) - numbers.begin());
  }
  const auto before = std::ranges::adjacent_find(numbers, [](double a, double b) { return b != a + 1; });
  if (before == numbers.end()) return std::nullopt;
  return static_cast<std::size_t>(before - numbers.begin()) + 1;
}

/// Two columns with no header, of which the first numbers the devices.
void take_ids_from_first_column(NumberTable& table) {
  std::vector<std::string> ids;
  ids.reserve(table.rows());
  for (std::size_t row = 0; row < table.rows(); ++row)
    ids.push_back(fmt::format("{}", table.values[2 * row]));
  if (table.rows() == 1 || !rows_by_number(ids)) return;
  for (std::size_t row = 0; row < table.rows(); ++row) table.values[row] = table.values[2 * row + 1];
  table.values.resize(table.rows());
  table.shape = {table.rows()};
  table.ids = std::move(ids);
  if (!table.header.empty()) table.header.erase(table.header.begin());
}

/// The number of devices settles it, and so does a row of values beneath a row of headings.
void settle_numbered_header(NumberTable& table, std::optional<u32> devices) {
  if (!table.first_row_may_be_header) return;
  if (table.columns() > 1) {
    if (table.rows() == 2) table.drop_first_row();
  } else if (devices == table.rows() - 1) {
    table.drop_first_row();
  } else if (!devices) {
    table.warnings.push_back(fmt::format(
        "{}: the 0 is read as a device, but it is also how pandas heads a column with no name; set "
        "activity.devices to {} if it is a device, or to {} if it is a header",
        table.place(0), table.rows(), table.rows() - 1));
  }
}

/// A single row is turned on its side. Its headings are then the ids.
void make_column(NumberTable& table) {
  if (table.rows() > 1 || table.values.size() == 1) return;
  table.shape = {table.values.size()};
  table.ids = std::exchange(table.header, {});
  if (!table.lines.empty()) table.lines.assign(table.rows(), u32{table.lines[0]});
}

}  // namespace

std::optional<std::vector<u32>> rows_by_number(std::span<const std::string> ids) {
  std::vector<u32> rows(ids.size() + 1, kNone);
  for (u32 row = 0; row < ids.size(); ++row) {
    const std::optional<double> number = parse_plain_number(ids[row]);
    if (!number || !whole_numbers(0, ids.size()).holds(*number)) return std::nullopt;
    if (std::exchange(rows[static_cast<std::size_t>(*number)], row) != kNone) return std::nullopt;
  }
  if (rows.front() != kNone && rows.back() != kNone) return std::nullopt;
  std::erase(rows, kNone);
  return rows;
}

std::vector<u32> rows_by_device(std::span<const std::string> ids, std::span<const std::string> names,
                                const Place& place, std::vector<std::string>& warnings) {
  std::vector<u32> rows;
  for (const bool loosely : {false, true}) {
    if (names.empty()) break;
    const std::vector<u32> matched = match_names(ids, names, loosely, place);
    if (rows.empty() || std::ranges::count(matched, kNone) < std::ranges::count(rows, kNone)) rows = matched;
    if (std::ranges::count(rows, kNone) == 0) return rows;
  }
  if (std::optional<std::vector<u32>> numbered = rows_by_number(ids);
      numbered && (names.empty() || names.size() == ids.size()))
    return *numbered;
  if (std::ranges::count(rows, kNone) < std::ssize(rows)) {
    refuse("{}: lacks the device {}; add its row", place(0),
           shown(names[static_cast<std::size_t>(std::ranges::find(rows, kNone) - rows.begin())]));
  }
  if (!names.empty()) {
    warnings.push_back(fmt::format(
        "{}: ids such as {} are not the devices' own, such as {}, so rows are taken in their order; "
        "use the same ids in both files",
        place(0), shown(ids[0]), shown(names[0])));
  } else if (const std::optional<std::size_t> row = first_doubtful_row(ids)) {
    warnings.push_back(
        fmt::format("{}: the id {} is repeated or out of step, and its row is taken as device {}; number the "
                    "devices from 0, once each, to give another order",
                    place(*row), shown(ids[*row]), *row));
  }
  return in_file_order(ids.size());
}

void order_by_device(NumberTable& table, Scenario& scenario) {
  scenario.warnings.insert(scenario.warnings.end(), table.warnings.begin(), table.warnings.end());
  if (table.ids.empty()) return;
  const std::vector<u32> rows = rows_by_device(
      table.ids, scenario.device_names(), [&](std::size_t row) { return table.place(row); },
      scenario.warnings);
  if (scenario.device_names().empty() && !rows_by_number(table.ids))
    scenario.listed_names = std::make_shared<std::vector<std::string>>(table.ids);
  if (rows.size() < table.rows()) {
    scenario.warnings.push_back(
        fmt::format("{}: {} of its rows are for devices that the scenario does not have, and are not used",
                    table.name, table.rows() - rows.size()));
  }
  std::vector<double> values;
  std::vector<u32> lines;
  for (const u32 row : rows) {
    const std::span cells = std::span(table.values).subspan(row * table.columns(), table.columns());
    values.insert(values.end(), cells.begin(), cells.end());
    if (!table.lines.empty()) lines.push_back(table.lines[row]);
  }
  table.values = std::move(values);
  table.lines = std::move(lines);
  table.shape.front() = rows.size();
  table.ids.clear();
}

NumberTable read_device_column(const Field& field, Range range, std::optional<u32> devices,
                               Scenario& scenario, Monitor& monitor) {
  NumberTable table;
  if (!names_file(field)) {
    table.name = field.origin().place;
    table.values = field.numbers(range);
    table.shape = {table.values.size()};
  } else {
    TableLimit limit = device_table_limit();
    limit.values = 2 * limits::kDevices;  // With a column of ids.
    table = read_number_table(field, {limit}, monitor);
    if (table.complex) field.refuse(table.name + " holds complex numbers; real ones are needed here");
    if (table.columns() == 2 && table.ids.empty()) take_ids_from_first_column(table);
    settle_numbered_header(table, devices);
    if (table.rows() > 1 && table.columns() > 1) {
      field.refuse(fmt::format(
          "{} has {} columns; keep one, or write {{file = \"...\", column = \"heading\"}}. If its commas "
          "are decimal marks, give it a heading or save it with points",
          table.name, table.columns()));
    }
    table.check(range, field.key());
    make_column(table);
  }
  if (table.values.empty() || table.values.size() > limits::kDevices) {
    field.refuse(fmt::format("has {} values; give one for each device, up to the limit of {}",
                             table.values.size(), limits::kDevices));
  }
  order_by_device(table, scenario);
  return table;
}

}  // namespace gfra::core
