#include "host/logs/log_rows.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/formats/csv.hpp"
#include "host/formats/document.hpp"
#include "host/formats/outline.hpp"

namespace gfra::core {
namespace {

using Visit = std::function<void(const LogRow&)>;
constexpr std::uint64_t kHeaderLines = 50;

struct Wanted {
  const char* key;
  std::string name;
  std::string LogRow::*text;
};

std::vector<Wanted> wanted_columns(const LogColumns& columns) {
  std::vector<Wanted> wanted{{"time_column", columns.time, &LogRow::time},
                             {"device_column", columns.device, &LogRow::device}};
  if (!columns.level.empty()) wanted.push_back({"level_column", columns.level, &LogRow::level});
  return wanted;
}

[[noreturn]] void refuse_column(const fs::path& path, const Wanted& column, const Row& found) {
  refuse("{}: has no column {}; set activity.{} to one of its own: {}", path.string(), shown(column.name),
         column.key, printable(fmt::format("{}", fmt::join(found, ", ")), 300));
}

/// The exact name if it is there, and otherwise any other spelling of it.
std::vector<std::size_t> matches(const Row& header, const std::string& name) {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> loose;
  for (std::size_t index = 0; index < header.size(); ++index) {
    if (header[index] == name) exact.push_back(index);
    if (column_key(header[index]) == column_key(name)) loose.push_back(index);
  }
  return exact.empty() ? loose : exact;
}

void read_csv(const fs::path& path, const std::vector<Wanted>& wanted, const Visit& visit) {
  const auto is_header = [&](const Row& row) {
    return !matches(row, wanted[0].name).empty() && !matches(row, wanted[1].name).empty();
  };
  CsvReader reader(path, limits::kLogLineBytes, is_header);
  Row header;
  Row widest;
  while (reader.next(header) && !is_header(header) && reader.line_number() < kHeaderLines) {
    if (header.size() > widest.size()) widest = header;
  }
  if (!is_header(header)) header = widest;
  if (header.empty()) refuse("{}: is empty; a log needs a header and a row for each packet", path.string());
  std::vector<std::size_t> indices;
  for (const Wanted& column : wanted) {
    const std::vector<std::size_t> found = matches(header, column.name);
    if (found.empty()) refuse_column(path, column, header);
    if (found.size() > 1)
      refuse("{}: has two columns called {}; rename one", reader.place(), shown(column.name));
    indices.push_back(found[0]);
  }
  LogRow out;
  out.delimiter = reader.delimiter();
  for (Row row; reader.next(row);) {
    out.line = reader.line_number();
    out.guessed_code_page = reader.guessed_code_page();
    out.flaw = row.size() > header.size() ? "more fields than the header"
               : row == header            ? "a repeated header"
                                          : nullptr;
    for (std::size_t i = 0; i < wanted.size(); ++i)
      out.*wanted[i].text = indices[i] < row.size() ? row[indices[i]] : "";
    visit(out);
  }
}

const Json* member(const Json& node, const std::string& name) {
  if (node.is_array()) {
    std::size_t index = 0;
    const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), index);
    return error == std::errc() && end == name.data() + name.size() && index < node.size() ? &node[index]
                                                                                           : nullptr;
  }
  if (!node.is_object()) return nullptr;
  if (const auto found = node.find(name); found != node.end()) return &*found;
  const std::string key = column_key(name);
  for (auto entry = node.begin(); entry != node.end(); ++entry) {
    if (column_key(entry.key()) == key) return &*entry;
  }
  return nullptr;
}

std::vector<std::string> steps_of(std::string path) {
  std::erase(path, ']');
  std::ranges::replace(path, '[', '.');
  return split(path, '.');
}

const Json* follow(const Json& root, const std::string& name, const std::vector<std::string>& steps) {
  if (const auto flat = root.find(name); flat != root.end()) return &*flat;
  const Json* node = &root;
  for (const std::string& step : steps) node = node == nullptr ? nullptr : member(*node, step);
  return node;
}

void read_json_lines(const fs::path& path, const std::vector<Wanted>& wanted, const Visit& visit) {
  LineReader lines(path, limits::kLogLineBytes);
  std::vector<std::vector<std::string>> steps;
  steps.reserve(wanted.size());
  for (const Wanted& column : wanted) steps.push_back(steps_of(column.name));
  std::array<bool, 3> seen{};
  Row keys;
  LogRow out;
  for (std::string_view line; lines.next(line);) {
    if (trimmed(line).empty()) continue;
    out.line = lines.line_number();
    out.guessed_code_page = lines.guessed_code_page();
    if (std::ranges::count_if(line, [](char c) { return c == '[' || c == '{'; }) > limits::kNesting) {
      outline(line, fmt::format("{}:{}", lines.name(), out.line));
    }
    const Json root = Json::parse(line, nullptr, false);
    out.flaw = root.is_object() ? nullptr : "not a JSON object";
    for (std::size_t i = 0; i < wanted.size() && root.is_object(); ++i) {
      const Json* value = follow(root, wanted[i].name, steps[i]);
      const bool usable = value != nullptr && (value->is_string() || value->is_number());
      out.*wanted[i].text = !usable              ? ""
                            : value->is_string() ? std::string(trimmed(value->get_ref<const std::string&>()))
                                                 : value->dump();
      seen.at(i) = seen.at(i) || usable;
    }
    if (keys.empty() && root.is_object()) {
      for (const auto& entry : root.items()) keys.push_back(entry.key());
    }
    visit(out);
  }
  if (keys.empty())
    refuse("{}: no line is a JSON object; a JSON log has one whole object on each line", path.string());
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (!seen.at(i)) refuse_column(path, wanted[i], keys);
  }
}

bool is_json_lines(const fs::path& path) {
  LineReader lines(path, limits::kLogLineBytes);
  // The second line counts too: a log that was cut from a longer one may start in mid-row.
  int looked_at = 0;
  for (std::string_view line; looked_at < 2 && lines.next(line);) {
    if (trimmed(line).starts_with('{')) return true;
    looked_at += trimmed(line).empty() ? 0 : 1;
  }
  return false;
}

}  // namespace

void for_each_log_row(const fs::path& path, const LogColumns& columns, const Visit& visit) {
  if (fs::is_other(path))
    refuse("{}: is a pipe or a device, and a log may be read twice; save it to a file", path.string());
  (is_json_lines(path) ? read_json_lines : read_csv)(path, wanted_columns(columns), visit);
}

}  // namespace gfra::core
