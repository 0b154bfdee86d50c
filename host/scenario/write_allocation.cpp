#include <fmt/compile.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/units.hpp"
#include "host/base/version.hpp"
#include "host/formats/csv.hpp"
#include "host/formats/output_file.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {
namespace {

bool too_large_to_spell(const Allocation& allocation, u64 most_entries = kMostSpeltEntries) {
  return allocation.is_uniform() && u64{allocation.devices()} * allocation.slots > most_entries;
}

/// A JSON list, with each number in the fewest digits that give it back. A dense allocation has millions, so
/// they go straight into the text.
void append_row(std::string& text, std::span<const double> row) {
  constexpr std::size_t kLongestNumber = 32;
  const std::size_t size = text.size();
  text.resize(size + row.size() * kLongestNumber + 1);
  char* end = &text[size];
  for (char before = '['; const double entry : row) {
    *end++ = std::exchange(before, ',');
    end = entry == 0   ? std::copy_n("0.0", 3, end)
          : entry == 1 ? std::copy_n("1.0", 3, end)
                       : fmt::format_to(end, FMT_COMPILE("{}"), entry);
  }
  *end++ = ']';
  text.resize(static_cast<std::size_t>(end - text.data()));
}

double dbm(double power) { return to_tidy_decibels(std::max(power, 1e-100)); }

/// The heading of the columns that say where a device sends, and one device's cells in them.
std::pair<std::string, std::string> slot_columns(const Allocation& allocation, u32 device) {
  if (allocation.has_patterns())
    return {"pattern", fmt::format("{}", fmt::join(allocation.patterns[device], " "))};
  if (allocation.is_one_slot()) return {"slot", std::to_string(allocation.choices[device])};
  std::vector<std::string> parts;
  parts.reserve(allocation.copies.size());
  for (const auto& [count, chance] : allocation.copies) parts.push_back(fmt::format("{}:{}", count, chance));
  // A spreadsheet would take "2:1" for a time.
  if (parts.size() == 1) return {"copies", std::to_string(allocation.copies.begin()->first)};
  if (!parts.empty()) return {"copies", fmt::format("{}", fmt::join(parts, " "))};
  if (too_large_to_spell(allocation)) return {"slot", "uniform"};
  for (u32 slot = 0; device == 0 && slot < allocation.slots; ++slot)
    parts.push_back(fmt::format("slot_{}", slot));
  return {fmt::format("{}", fmt::join(parts, ",")),
          fmt::format("{}", fmt::join(allocation.row(device), ","))};
}

/// As in "0:0.5 -6:0.5" or "uniform -7 0", after a word, so that no spreadsheet takes it for a time or a
/// formula.
std::string offsets_cell(const PowerOffsets& offsets) {
  if (offsets.up_to) return fmt::format("uniform {} {}", offsets.chances.begin()->first, *offsets.up_to);
  std::string text = "levels";
  for (const auto& [offset, chance] : offsets.chances) text += fmt::format(" {}:{}", offset, chance);
  return text;
}

std::string as_csv(const Allocation& allocation, const Scenario& scenario, bool unfinished) {
  std::string text = "device," + slot_columns(allocation, 0).first;
  if (scenario.has_powers()) text += scenario.powers_in_dbm ? ",power,power_dbm" : ",power";
  const std::string offsets = allocation.offsets.empty() ? "" : "," + offsets_cell(allocation.offsets);
  if (!offsets.empty()) text += ",power_offsets_db";
  text += unfinished ? ",stopped_by\n" : "\n";
  for (u32 device = 0; device < allocation.devices(); ++device) {
    text += scenario.log ? csv_text(scenario.log->device_ids[device]) : std::to_string(device);
    text += "," + slot_columns(allocation, device).second;
    const double power = allocation.powers[device];
    if (scenario.has_powers())
      text += scenario.powers_in_dbm ? fmt::format(",{},{}", power, dbm(power)) : fmt::format(",{}", power);
    text += offsets + (unfinished ? ",interrupt\n" : "\n");
  }
  return text;
}

}  // namespace

Json law_json(const CopyLaw& law) {
  Json table = Json::object();
  for (const auto& [count, chance] : law) table[std::to_string(count)] = chance;
  return table;
}

Json offsets_json(const PowerOffsets& offsets) {
  if (offsets.up_to) return {{"uniform", {offsets.chances.begin()->first, *offsets.up_to}}};
  Json table = Json::object();
  for (const auto& [offset, chance] : offsets.chances) table[fmt::format("{}", offset)] = chance;
  return table;
}

Json allocation_without_rows(const Allocation& allocation, const Scenario& scenario) {
  Json fields = Json::object();
  if (scenario.log) fields["device_ids"] = scenario.log->device_ids;
  if (allocation.has_patterns()) {
    Json& patterns = fields["patterns"] = Json::array();
    for (u32 device = 0; device < allocation.devices(); ++device)
      patterns.emplace_back(allocation.patterns[device]);
  } else if (allocation.repeats()) {
    fields["copies"] = law_json(allocation.copies);
  } else if (allocation.is_one_slot()) {
    fields["slots"] = allocation.choices;
  } else {
    fields["slot_probabilities"] = "uniform";
  }
  if (scenario.powers_in_dbm) {
    std::vector<double> decibels(allocation.devices());
    std::ranges::transform(allocation.powers, decibels.begin(), dbm);
    fields["powers_dbm"] = decibels;
  }
  if (scenario.has_powers()) fields["powers"] = allocation.powers;
  if (!allocation.offsets.empty()) fields["power_offsets_db"] = offsets_json(allocation.offsets);
  return fields;
}

std::string allocation_json(const Allocation& allocation, const Scenario& scenario, const Json& origin,
                            u64 most_spelt_entries) {
  std::string text = fmt::format("{{\n  \"format\": {},\n  \"version\": \"{}\"", kFormat, kVersion);
  if (!origin.empty()) text += ",\n  \"origin\": " + json_text(origin);
  const Json fields = allocation_without_rows(allocation, scenario);
  for (const auto& [key, value] : fields.items()) {
    text += fmt::format(",\n  \"{}\": ", key);
    if (key != "slot_probabilities" || too_large_to_spell(allocation, most_spelt_entries)) {
      text += json_text(value);
      continue;
    }
    for (u32 device = 0; device < allocation.devices(); ++device) {
      text += device == 0 ? "[\n    " : ",\n    ";
      append_row(text, allocation.row(device));
    }
    text += "\n  ]";
  }
  text += "\n}\n";
  return text;
}

void write_allocation(const fs::path& path, const Allocation& allocation, const Scenario& scenario,
                      const Json& origin) {
  check_not_an_input(path, scenario.files);
  const bool csv = format_ending(path) == ".csv";
  write_output(path, csv ? as_csv(allocation, scenario, says_interrupted(origin))
                         : allocation_json(allocation, scenario, origin));
}

}  // namespace gfra::core
