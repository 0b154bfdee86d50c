#include "host/scenario/curves/curve_file.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/heading.hpp"
#include "host/formats/number_table.hpp"
#include "host/formats/numbers.hpp"
#include "host/scenario/curves/curve_columns.hpp"
#include "host/scenario/curves/curve_table.hpp"

namespace gfra::core {
namespace {

/// The first word of the text that names a fading channel, as it is spelt there.
std::string fading_named_in(const std::string& text) {
  for (const std::string& word : Heading(text).words) {
    if (is_one_of(word, {"rice", "epa", "eva", "etu", "peda", "pedb", "veha", "vehb", "ped", "veh"}) ||
        (word.size() <= 4 && (word.starts_with("tdl") || word.starts_with("cdl"))) ||
        (Heading(word).hints_at({"rayleigh", "rician", "ricean", "nakagami", "fading"}) &&
         !word.starts_with("no")))
      return text.substr(lower_case(text).find(word), word.size());
  }
  return {};
}

void keep_rows(const Field& where, CurveTable& table) {
  for (const std::string& key : where.keys()) {
    const auto named = std::ranges::find(table.names, column_key(key), column_key);
    if (named == table.names.end())
      where[key].refuse("is no column of the curve; " + suggestion(key, table.names));
    const std::string wanted = where[key].is_text() ? where[key].text() : json_text(where[key].json());
    std::size_t kept = 0;
    for (std::size_t row = 0; row < table.rows.size(); ++row) {
      const std::string& cell = table.rows[row][static_cast<std::size_t>(named - table.names.begin())];
      if (cell != wanted &&
          !(parse_plain_number(cell) && parse_plain_number(cell) == parse_plain_number(wanted)))
        continue;
      std::swap(table.rows[kept], table.rows[row]);
      std::swap(table.places[kept++], table.places[row]);
    }
    if (kept == 0) where[key].refuse("no row of the curve has that; check its spelling");
    table.rows.resize(kept);
  }
}

/// A row that a simulator printed while it was still at that SINR.
bool is_progress(const Row& row, const Row& next, std::size_t sinr) {
  return row[sinr] == next[sinr] && std::ranges::any_of(row, [](const std::string& cell) {
           return Heading(cell).has({"iter", "iteration", "batch", "running"});
         });
}

/// Whether two of the groups have points between each other's.
bool interleave(const std::map<std::string, std::vector<CurveSample>>& groups) {
  std::vector<std::pair<double, double>> spans;
  for (const auto& [name, samples] : groups) {
    const auto [low, high] = std::ranges::minmax(samples, {}, &CurveSample::sinr_db);
    spans.emplace_back(low.sinr_db, high.sinr_db);
  }
  std::ranges::sort(spans);
  return std::ranges::adjacent_find(spans, [](auto one, auto next) { return next.first < one.second; }) !=
         spans.end();
}

/// `rows` are by sample. Some column tells several curves apart if each of its values has one curve, and all
/// of them together have not. Curves that lie close may pass for one, but then each has its own run of rows.
void refuse_several_curves(const CurveTable& table, const CurveColumns& columns, const GivenCurve& curve,
                           std::span<const Row* const> rows) {
  const bool passes_for_one = is_one_curve(curve.samples);
  for (std::size_t column = 0; column < table.names.size(); ++column) {
    std::map<std::string, std::vector<CurveSample>> groups;
    std::size_t runs = 0;
    for (std::size_t sample = 0; sample < rows.size(); ++sample) {
      groups[(*rows[sample])[column]].push_back(curve.samples[sample]);
      runs += sample == 0 || (*rows[sample])[column] != (*rows[sample - 1])[column] ? 1 : 0;
    }
    const bool names_curves =
        Heading(table.names[column]).has({"code", "mcs", "scheme", "modulation", "decoder", "curve"});
    if (column == columns.rate || 2 * groups.size() > rows.size() ||
        !std::ranges::all_of(groups, [](const auto& group) { return is_one_curve(group.second); }) ||
        (passes_for_one && !((names_curves || runs == groups.size()) && interleave(groups))))
      continue;
    refuse("{}: holds a curve for each {}; choose one with {{file = \"...\", where = {{{} = {}}}}}",
           curve.name, printable(table.names[column], 60), shown(table.names[column]),
           shown(groups.begin()->first));
  }
}

GivenCurve read_curve_text(ByteSource source, const std::string& chosen, const std::optional<Field>& where) {
  GivenCurve curve{source.name()};
  CurveTable table = read_curve_table(std::move(source));
  if (table.names.empty() && (table.rows.front().size() != 2 || !chosen.empty()))
    refuse("{}: has no headings to tell its columns by; head them as in snr_db and bler", curve.name);
  const CurveColumns columns =
      table.names.empty() ? CurveColumns() : find_curve_columns(table.names, chosen, table.place);
  curve.per_bit = columns.per_bit;
  curve.warnings = columns.warnings;
  if (table.rows.size() * table.names.size() > curve_limit().values)
    refuse("{}: more values than the limit of {}; check that it is the right file", curve.name,
           curve_limit().words);
  NumberReader numbers(table.delimiter);
  for (Row& row : table.rows) {
    for (const std::string& cell : row) numbers.notice(cell);
    row.resize(std::max<std::size_t>(table.names.size(), 2));
  }
  if (where) keep_rows(*where, table);
  std::vector<const Row*> rows;
  for (std::size_t row = 0; row < table.rows.size(); ++row) {
    const Row& cells = table.rows[row];
    const std::string& place = table.places[row];
    if (cells[columns.sinr].empty() && cells[columns.rate].empty()) continue;  // Another curve is longer.
    if (row + 1 < table.rows.size() && is_progress(cells, table.rows[row + 1], columns.sinr)) continue;
    const auto number = [&](std::size_t column) {
      try {
        if (const std::optional<double> value = numbers.read(cells[column])) return *value;
      } catch (const Ambiguous& ambiguous) {
        refuse("{}: {}", place, ambiguous.problem);
      }
      refuse("{}: {} is not a number; correct it, or remove its row", place, shown(cells[column]));
    };
    const double rate =
        is_one_of(lower_case(cells[columns.rate]), {"", "na", "n/a", "-"}) ? NAN : number(columns.rate);
    curve.samples.push_back({number(columns.sinr), rate / (columns.trials ? number(*columns.trials) : 1)});
    curve.places.push_back(place);
    rows.push_back(&cells);
    if (cells[columns.rate].ends_with('%') && curve.warnings.size() == columns.warnings.size())
      curve.warnings.push_back(fmt::format("{}: the rates are in per cent, so {} is read as {:g}", place,
                                           shown(cells[columns.rate]), rate));
  }
  refuse_several_curves(table, columns, curve, rows);
  curve.fading =
      fading_named_in(fmt::format("{} {} {}", table.names.empty() ? "" : table.names[columns.rate],
                                  fmt::join(rows.empty() ? Row() : *rows.front(), " "), table.notes));
  return curve;
}

/// One array of pairs, which may lie on its side; or two arrays that are named as columns would be.
GivenCurve read_curve_arrays(const Field& field, Monitor& monitor) {
  std::optional<CurveColumns> columns;
  std::optional<std::size_t> wanted;
  TableRequest request{curve_limit()};
  request.choose_array = [&](const Row& names, const std::string& chosen,
                             const std::string& file) -> std::optional<std::size_t> {
    if (!heads_a_curve(names)) return std::nullopt;
    columns = find_curve_columns(names, chosen, file);
    return wanted.value_or(columns->rate);
  };
  const NumberTable table = read_number_table(field, request, monitor);
  GivenCurve curve{.name = table.name, .fading = fading_named_in(table.variable)};
  const std::vector<double>& values = table.values;
  const auto beside = [&](std::size_t array) {
    wanted = array;
    NumberTable other = read_number_table(field, request, monitor);
    if (other.values.size() == 1 && array == columns->trials)
      other.values = std::vector(values.size(), other.values[0]);
    if (other.values.size() != values.size() || table.complex || other.complex)
      refuse("{}: {} has {} values, and {} has {}; save one real rate for each SINR", table.name,
             other.variable, other.values.size(), table.variable, values.size());
    return other.values;
  };
  if (columns) {
    const std::vector<double> levels = beside(columns->sinr);
    const std::vector<double> trials =
        columns->trials ? beside(*columns->trials) : std::vector(values.size(), 1.0);
    for (std::size_t i = 0; i < values.size(); ++i)
      curve.samples.push_back({levels[i], values[i] / trials[i]});
    curve.per_bit = columns->per_bit;
    curve.warnings = columns->warnings;
  } else if (table.complex || table.shape.size() != 2 || (table.rows() != 2 && table.columns() != 2)) {
    refuse("{}: has the shape ({}); give a row for each point, with its SINR in dB and its block error rate",
           table.name, fmt::join(table.shape, ", "));
  } else {
    const Heading name(table.variable);
    if (name.has({"ber"}) && !name.has({"bler", "fer", "per"}))
      refuse("{}: {} is a bit error rate, and the block error rate does not follow from it; save that",
             table.name, table.variable);
    curve.per_bit = name.has({"ebn0", "ebno"});
    const std::size_t points = values.size() / 2;
    for (std::size_t i = 0; i < points; ++i)
      curve.samples.push_back(table.columns() == 2 ? CurveSample{values[2 * i], values[2 * i + 1]}
                                                   : CurveSample{values[i], values[points + i]});
  }
  curve.places.assign(curve.samples.size(), curve.name);
  return curve;
}

/// A point that was never simulated has no rate, and a digitiser's click may land just off the plot.
void mend_rates(GivenCurve& curve) {
  constexpr double kMostAboveOne = 1.05;
  const bool in_per_cent = std::ranges::any_of(
      curve.samples, [](CurveSample sample) { return sample.error_rate > kMostAboveOne; });
  std::size_t kept = 0;
  std::string missing;
  std::string above_one;
  for (std::size_t index = 0; index < curve.samples.size(); ++index) {
    CurveSample sample = curve.samples[index];
    if (std::isnan(sample.error_rate)) {
      if (missing.empty())
        missing = fmt::format("{}: the error rate at {:g} dB is missing, so such points are left out",
                              curve.places[index], sample.sinr_db);
      continue;
    }
    if (sample.error_rate > 1 && !in_per_cent)
      above_one = fmt::format("{}: the error rate of {:g} is read as 1", curve.places[index],
                              std::exchange(sample.error_rate, 1));
    curve.samples[kept] = sample;
    std::swap(curve.places[kept++], curve.places[index]);
  }
  if (kept < 2 && !missing.empty()) refuse("{}, and too few remain; fill in its rate", missing);
  curve.samples.resize(kept);
  for (const std::string& warning : {missing, above_one}) {
    if (!warning.empty()) curve.warnings.push_back(warning);
  }
}

}  // namespace

bool is_one_curve(std::vector<CurveSample> samples) {
  constexpr double kWellKnownRate = 0.2;
  constexpr double kMostNoise = 3;
  std::erase_if(samples, [](CurveSample sample) { return std::isnan(sample.sinr_db + sample.error_rate); });
  std::ranges::sort(samples, {}, &CurveSample::sinr_db);
  double least = 1;
  for (std::size_t index = 0; index < samples.size(); ++index) {
    const auto [sinr_db, rate] = samples[index];
    if ((index > 0 && samples[index - 1].sinr_db == sinr_db) ||
        rate > std::max(kWellKnownRate, kMostNoise * least))
      return false;
    least = std::min(least, rate);
  }
  return true;
}

GivenCurve read_curve_file(const Field& field, Monitor& monitor) {
  const Field file = field.is_table() ? field["file"] : field;
  std::optional<ByteSource> source;
  if (!file.holds_array()) source.emplace(file.path(), monitor);
  const bool is_text = source && !holds_binary_arrays(*source);
  if (is_text && field.is_table()) field.allow({"file", "column", "where"});
  GivenCurve curve =
      is_text ? read_curve_text(
                    std::move(*source), field.is_table() && field["column"] ? field["column"].text() : "",
                    field.is_table() && field["where"] ? std::optional(field["where"]) : std::nullopt)
              : read_curve_arrays(field, monitor);
  if (curve.fading.empty()) curve.fading = fading_named_in(fs::path(curve.name).filename().string());
  mend_rates(curve);
  return curve;
}

}  // namespace gfra::core
