#include "host/scenario/curve_file.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/csv_layout.hpp"
#include "host/formats/number_table.hpp"
#include "host/formats/numbers.hpp"

namespace gfra::core {
namespace {

constexpr std::uint64_t kMostSamples = 100'000;
const TableLimit kCurveLimit{kMostSamples, 100 * kMostSamples,
                             fmt::format("{} points of a curve", kMostSamples)};

/// What a column or an array holds, by its name.
enum class Heading : std::uint8_t { sinr, energy_per_bit, block_errors, bit_errors, other };

Heading heading_of(std::string_view name) {
  std::string words = lower_case(name);
  std::ranges::replace_if(
      words, [](char c) { return !is_digit(c) && (c < 'a' || c > 'z'); }, ' ');
  const std::string joined = replaced(words, " ", "");
  const auto has = [&](std::initializer_list<std::string_view> parts) {
    return std::ranges::any_of(parts, [&](std::string_view part) { return contains(joined, part); });
  };
  const auto has_word = [&](std::initializer_list<std::string_view> wanted) {
    return std::ranges::any_of(split(words, ' '),
                               [&](const std::string& word) { return is_one_of(word, wanted); });
  };
  if (has({"ebn0", "ebno", "snrperbit"})) return Heading::energy_per_bit;
  if (has({"snr", "sinr", "esn0", "esno"})) return Heading::sinr;
  if (has({"bler", "blockerrorrate", "frameerrorrate", "packeterrorrate", "worderrorrate",
           "blockerrorprob"}) ||
      has_word({"fer", "wer", "cer", "plr", "fers", "pers"}) ||
      (has_word({"per"}) && !has({"bit", "sec", "error"})) || joined == "errorrate")
    return Heading::block_errors;
  return has_word({"ber", "bers"}) || has({"biterrorrate"}) ? Heading::bit_errors : Heading::other;
}

bool heads_a_curve(const Row& row) {
  return std::ranges::any_of(
             row, [](const std::string& name) { return heading_of(name) <= Heading::energy_per_bit; }) &&
         row.size() > 1;
}

struct CurveColumns {
  std::size_t sinr = 0;
  std::size_t rate = 1;
  bool per_bit = false;
};

/// `chosen`, unless it is empty, is the user's name for the column of rates.
CurveColumns find_curve_columns(const Row& names, const std::string& chosen, const std::string& place) {
  const auto all_of_kind = [&](Heading heading) {
    std::vector<std::size_t> found;
    for (std::size_t index = 0; index < names.size(); ++index) {
      const bool named = heading == Heading::block_errors && !chosen.empty();
      if (named ? column_key(names[index]) == column_key(chosen) : heading_of(names[index]) == heading)
        found.push_back(index);
    }
    return found;
  };
  const std::string listed = printable(fmt::format("{}", fmt::join(names, ", ")), 200);
  const std::vector<std::size_t> rates = all_of_kind(Heading::block_errors);
  if (rates.empty() && !chosen.empty())
    refuse("{}: has no column {}; {}", place, shown(chosen), suggestion(chosen, names));
  if (rates.empty() && !all_of_kind(Heading::bit_errors).empty())
    refuse(
        "{}: gives a bit error rate (BER) and no block error rate, and one does not follow from the other; "
        "save the BLER, FER or PER too",
        place);
  if (rates.size() != 1)
    refuse(
        "{}: {} of {} is headed as a block error rate (BLER, FER or PER); choose one with {{file = \"...\", "
        "column = \"...\"}}",
        place, rates.empty() ? "none" : "more than one", listed);
  if (const std::string& name = names[rates[0]]; contains(name, "%") || contains(column_key(name), "percent"))
    refuse("{}: {} is in per cent; divide it by 100, and take that out of its heading", place, shown(name));
  const bool per_bit = all_of_kind(Heading::sinr).empty();
  std::vector<std::size_t> levels = all_of_kind(per_bit ? Heading::energy_per_bit : Heading::sinr);
  if (levels.empty())
    refuse("{}: none of {} is headed SINR, SNR, Es/N0 or Eb/N0; add such a column, in dB", place, listed);
  const auto is_linear = [&](std::size_t index) { return contains(column_key(names[index]), "lin"); };
  const auto in_decibels = [&](std::size_t index) { return contains(column_key(names[index]), "db"); };
  if (std::ranges::all_of(levels, is_linear))
    refuse("{}: {} is on a linear scale; give it in dB", place, shown(names[levels[0]]));
  std::erase_if(levels, is_linear);
  if (std::ranges::any_of(levels, in_decibels)) std::erase_if(levels, std::not_fn(in_decibels));
  return {levels[0], rates[0], per_bit};
}

/// Without a terminal's colours.
std::string uncoloured(std::string text) {
  for (std::size_t at = 0; (at = text.find("\x1b[", at)) != std::string::npos;)
    text.erase(at, std::min(text.find('m', at), text.size()) - at + 1);
  return text;
}

/// A simulator prints its table between bars, under a long account of its settings, and AFF3CT puts # before
/// the headings. This puts tabs in such a table, and notes on all the other lines. Other text is left as it
/// is.
std::string printed_table(const std::string& text) {
  const std::vector<std::string> lines = split(uncoloured(text), '\n');
  const auto is_heading = [](const std::string& line) {
    const Row names = split(line, '|');
    return heads_a_curve(names) && std::ranges::any_of(names, [](const std::string& name) {
             return heading_of(name) == Heading::block_errors || heading_of(name) == Heading::bit_errors;
           });
  };
  // AFF3CT's first heading spans several columns, and the last is the one over the numbers.
  const auto heading = std::ranges::find_if(lines.rbegin(), lines.rend(), is_heading);
  if (heading == lines.rend()) return text;
  const std::string& names = *heading;
  std::string table;
  bool begun = false;
  for (const std::string& line : lines) {
    const bool is_first_heading = !begun && line == names;
    const std::string_view start = trimmed(std::string_view(line).substr(0, line.find('|')));
    const bool is_row = begun && contains(line, "|") && !start.starts_with('#') &&
                        std::ranges::any_of(line, is_digit) && line != names;
    begun = begun || is_first_heading;
    table += is_first_heading || is_row ? replaced(replaced(replaced(line, "#", ""), "||", "|"), "|", "\t")
                                        : "%\tnote";
    table += '\n';
  }
  return table;
}

GivenCurve read_curve_text(ByteSource source, const std::string& chosen) {
  GivenCurve curve{source.name()};
  const std::string text = printed_table(LineReader(std::move(source)).read_all());
  const Sheet sheet(LineReader(ByteSource(curve.name, pieces_of(text))), kCurveLimit);
  NumberReader numbers(sheet.delimiter());
  const auto is_note = [](const Row& row) {
    return (row[0].starts_with('#') && !is_placeholder(row[0])) || row[0].starts_with('%') || row == Row{""};
  };
  const auto has_number = [&](const Row& row) {
    return !is_note(row) && std::ranges::any_of(row, [](const std::string& cell) {
      return parse_plain_number(replaced(cell, ",", ".")).has_value();
    });
  };
  // The last heading above the numbers, since a title may look like one.
  std::size_t first = sheet.find(heads_a_curve) == sheet.rows() ? 0 : sheet.find(heads_a_curve);
  while (first < sheet.rows() && !has_number(sheet.row(first))) ++first;
  if (first == sheet.rows()) refuse("{}: holds no numbers; check that it is an error curve", curve.name);
  std::size_t heading = first;
  while (heading > 0 && !heads_a_curve(sheet.row(heading))) --heading;
  if (!heads_a_curve(sheet.row(heading)))
    heading = first > 0 && !is_note(sheet.row(first - 1)) ? first - 1 : first;
  CurveColumns columns;
  if (heading < first) {
    Row names = sheet.row(heading);
    if (names[0] == "#" || names[0] == "%") names.erase(names.begin());
    columns = find_curve_columns(names, chosen, sheet.place(heading));
  } else if (sheet.row(first).size() != 2 || !chosen.empty()) {
    refuse("{}: has no headings to tell its columns by; head them as in snr_db and bler", curve.name);
  }
  curve.per_bit = columns.per_bit;
  for (std::size_t row = first; row < sheet.rows(); ++row) {
    for (const std::string& cell : sheet.row(row)) numbers.notice(cell);
  }
  for (std::size_t row = first; row < sheet.rows(); ++row) {
    Row cells = sheet.row(row);
    if (is_note(cells)) continue;
    cells.resize(std::max(columns.sinr, columns.rate) + 1);
    const auto number = [&](std::size_t column) {
      try {
        if (const std::optional<double> value = numbers.read(cells[column])) return *value;
      } catch (const Ambiguous& ambiguous) {
        refuse("{}: {}", sheet.place(row), ambiguous.problem);
      }
      refuse("{}: {} is not a number; correct it, or remove its row", sheet.place(row), shown(cells[column]));
    };
    curve.samples.push_back({number(columns.sinr), number(columns.rate)});
    curve.places.push_back(sheet.place(row));
    if (cells[columns.rate].ends_with('%') && curve.warnings.empty())
      curve.warnings.push_back(fmt::format("{}: the rates are in per cent, so {} is read as {:g}",
                                           sheet.place(row), shown(cells[columns.rate]),
                                           curve.samples.back().error_rate));
  }
  return curve;
}

/// One array of pairs, which may lie on its side; or two arrays that are named as columns would be.
GivenCurve read_curve_arrays(const Field& field, Monitor& monitor) {
  std::optional<CurveColumns> columns;
  TableRequest request{kCurveLimit};
  request.choose_array = [&](const Row& names, const std::string& chosen,
                             const std::string& file) -> std::optional<std::size_t> {
    if (!heads_a_curve(names)) return std::nullopt;
    const bool has_rates = columns.has_value();
    columns = find_curve_columns(names, chosen, file);
    return has_rates ? columns->sinr : columns->rate;
  };
  const NumberTable table = read_number_table(field, request, monitor);
  GivenCurve curve{table.name};
  const std::vector<double>& values = table.values;
  if (columns) {
    const NumberTable levels = read_number_table(field, request, monitor);
    if (levels.values.size() != values.size() || table.complex || levels.complex)
      refuse("{}: {} has {} values, and {} has {}; save one real rate for each SINR", table.name,
             levels.variable, levels.values.size(), table.variable, values.size());
    for (std::size_t i = 0; i < values.size(); ++i) curve.samples.push_back({levels.values[i], values[i]});
    curve.per_bit = columns->per_bit;
  } else if (table.complex || table.shape.size() != 2 || (table.rows() != 2 && table.columns() != 2)) {
    refuse("{}: has the shape ({}); give a row for each point, with its SINR in dB and its block error rate",
           table.name, fmt::join(table.shape, ", "));
  } else {
    const std::size_t points = values.size() / 2;
    for (std::size_t i = 0; i < points; ++i)
      curve.samples.push_back(table.columns() == 2 ? CurveSample{values[2 * i], values[2 * i + 1]}
                                                   : CurveSample{values[i], values[points + i]});
  }
  curve.places.assign(curve.samples.size(), curve.name);
  return curve;
}

}  // namespace

GivenCurve read_curve_file(const Field& field, Monitor& monitor) {
  const Field file = field.is_table() ? field["file"] : field;
  if (file.holds_array()) return read_curve_arrays(field, monitor);
  ByteSource source(file.path(), monitor);
  if (holds_binary_arrays(source)) return read_curve_arrays(field, monitor);
  if (field.is_table()) field.allow({"file", "column"});
  return read_curve_text(std::move(source),
                         field.is_table() && field["column"] ? field["column"].text() : "");
}

}  // namespace gfra::core
