#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/units.hpp"
#include "host/base/version.hpp"
#include "host/formats/csv.hpp"
#include "host/formats/output_file.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {
namespace {

/// Uniform rows are spelt out, as scripts expect, until that would be absurd.
bool too_large_to_spell(const Allocation& allocation) {
  return allocation.is_uniform() && u64{allocation.devices()} * allocation.slots > 2'000'000;
}

double dbm(double power) { return to_decibels(std::max(power, 1e-100)); }

std::string as_csv(const Allocation& allocation, const Scenario& scenario, bool unfinished) {
  const bool one_column = allocation.is_one_slot() || too_large_to_spell(allocation);
  std::string text = one_column ? "device,slot" : "device";
  for (u32 slot = 0; !one_column && slot < allocation.slots; ++slot) text += fmt::format(",slot_{}", slot);
  text += scenario.powers_in_dbm ? ",power,power_dbm" : ",power";
  text += unfinished ? ",stopped_by\n" : "\n";
  for (u32 device = 0; device < allocation.devices(); ++device) {
    text += scenario.log ? csv_text(scenario.log->device_ids[device]) : std::to_string(device);
    if (allocation.is_one_slot()) {
      text += fmt::format(",{}", allocation.choices[device]);
    } else {
      text += one_column ? ",uniform" : fmt::format(",{}", fmt::join(allocation.row(device), ","));
    }
    const double power = allocation.powers[device];
    text += scenario.powers_in_dbm ? fmt::format(",{},{}", power, dbm(power)) : fmt::format(",{}", power);
    text += unfinished ? ",interrupt\n" : "\n";
  }
  return text;
}

}  // namespace

std::string allocation_json(const Allocation& allocation, const Scenario& scenario, const Json& origin) {
  std::string text = fmt::format("{{\n  \"format\": {},\n  \"version\": \"{}\",\n", kFormat, kVersion);
  const auto add = [&](const char* key, const Json& value) {
    text += fmt::format("  \"{}\": {},\n", key, to_json(value));
  };
  if (!origin.empty()) add("origin", origin);
  if (scenario.log) add("device_ids", scenario.log->device_ids);
  if (allocation.is_one_slot()) {
    add("slots", allocation.choices);
  } else if (too_large_to_spell(allocation)) {
    add("slot_probabilities", "uniform");
  } else {
    text += "  \"slot_probabilities\": [";
    for (u32 device = 0; device < allocation.devices(); ++device)
      text += (device == 0 ? "\n    " : ",\n    ") + to_json(allocation.row(device));
    text += "\n  ],\n";
  }
  if (scenario.powers_in_dbm) {
    std::vector<double> decibels(allocation.devices());
    std::ranges::transform(allocation.powers, decibels.begin(), dbm);
    add("powers_dbm", decibels);
  }
  return text + fmt::format("  \"powers\": {}\n}}\n", to_json(allocation.powers));
}

void write_allocation(const fs::path& path, const Allocation& allocation, const Scenario& scenario,
                      const Json& origin) {
  check_not_an_input(path, scenario.files);
  const bool csv = format_ending(path) == ".csv";
  write_output(path, csv ? as_csv(allocation, scenario, says_interrupted(origin))
                         : allocation_json(allocation, scenario, origin));
}

}  // namespace gfra::core
