// A scenario's document: where it comes from, and what may be changed in it before it is read.

#include <algorithm>
#include <array>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

/// Keys that say the same thing in different forms.
const std::vector<std::vector<std::string>> kAlternatives{
    {"sinr_threshold", "sinr_threshold_db"},
    {"noise_power", "noise_power_dbm", "bandwidth_hz"},
    {"noise_power", "noise_power_dbm", "noise_figure_db"},
    {"max_power", "max_power_dbm"},
    {"min_power", "min_power_dbm"},
    {"channel.gains", "channel.gains_db"},
    {"channel.k_factor", "channel.k_factor_db"}};

constexpr std::array kFileKeys{
    "min_power",      "min_power_dbm",         "activity.probabilities", "activity.frames",
    "activity.log",   "channel.gains",         "channel.gains_db",       "channel.coefficients",
    "detection.miss", "detection.false_alarm", "code.error_curve",       "objective.weights"};

Field field_at(const Document& document, const std::string& key) {
  Field field(document);
  for (const std::string& part : split(key, '.')) field = field[part];
  return field;
}

/// The value of a file key, with `replace(field)` in place of each file's name.
Json with_paths_replaced(const Field& field, const std::function<std::string(const Field&)>& replace) {
  if (field.is_text()) return replace(field);
  Json value = field.json();
  if (field.is_table()) value["file"] = with_paths_replaced(field["file"], replace);
  for (std::size_t index = 0; field.is_list() && index < value.size() && value[index].is_string(); ++index)
    value[index] = replace(field.item(index));
  return value;
}

bool holds_array(const Field& field) { return field.is_table() && field["file"].holds_array(); }

bool may_name_files(const Field& field) {
  return field && !holds_array(field) &&
         (!field.is_list() || (field.list_size() > 0 && field.item(0).is_text()));
}

}  // namespace

std::vector<std::string> built_in_scenarios() {
  std::vector<std::string> names;
  for (const BuiltIn& file : built_in_files()) names.emplace_back(file.name);
  return names;
}

const BuiltIn& find_built_in(const std::string& name) {
  const auto found = std::ranges::find(built_in_files(), name, &BuiltIn::name);
  if (found == built_in_files().end())
    refuse("no built-in scenario is called {}; {}", shown(name), suggestion(name, built_in_scenarios()));
  return *found;
}

Document open_scenario(const std::string& name, const fs::path& folder) {
  std::error_code ignored;
  const fs::path path = folder / name;
  const auto built_in = std::ranges::find(built_in_files(), name, &BuiltIn::name);
  if (built_in != built_in_files().end() && !fs::is_regular_file(path, ignored))
    return parse_toml(built_in->text, name, {});
  if (!fs::exists(path, ignored)) {
    refuse("{}: no such file, and no such built-in scenario; {}", printable(path.string(), 200),
           suggestion(name, built_in_scenarios()));
  }
  return read_toml(path);
}

std::vector<std::string> other_forms(const std::string& key) {
  std::vector<std::string> others;
  for (const std::vector<std::string>& forms : kAlternatives) {
    if (std::ranges::count(forms, key) != 0) std::ranges::remove_copy(forms, std::back_inserter(others), key);
  }
  return others;
}

void override_key(Document& scenario, const std::string& key, const Json& value,
                  const Document::Origin& origin) {
  for (const std::string& other : other_forms(key)) {
    // Two overrides that clash are left for the reader to refuse.
    if (scenario.origin_of(other).place.starts_with(scenario.name + ":")) scenario.erase(other);
  }
  scenario.set(key, value, origin);
}

void override_keys(Document& scenario, const Json& values, const Document::Origin& origin) {
  for (const auto& entry : values.items()) {
    for (const std::string& other : other_forms(entry.key())) scenario.erase(other);
  }
  for (const auto& entry : values.items()) scenario.set(entry.key(), entry.value(), origin);
}

bool counts_things(const std::string& key) {
  return is_one_of(key.substr(key.rfind('.') + 1),
                   {"slots", "antennas", "power_levels", "devices", "size", "seed", "draw", "capacity",
                    "copies", "max_copies", "segments", "rounds", "attempts", "deadline", "bits", "symbols",
                    "train_frames", "train-frames", "batch"});
}

std::span<const char* const> file_keys() { return kFileKeys; }

void store_arrays(Document& scenario, const fs::path& folder) {
  for (const std::string key : kFileKeys) {
    const Field field = field_at(scenario, key);
    if (!holds_array(field)) continue;
    const std::string_view bytes = field["file"].held_bytes();
    const std::string name =
        fmt::format("{:016x}.{}", fingerprint(bytes), key == "activity.log" ? "columns" : "npy");
    make_folder(folder);
    replace_file(folder / name, bytes);
    scenario.set(key + ".file", name, {field.origin().place, folder});
  }
}

std::map<std::string, fs::path> data_files(const Document& document) {
  std::map<std::string, fs::path> files;
  for (const char* key : kFileKeys) {
    const Field field = field_at(document, key);
    if (may_name_files(field))
      with_paths_replaced(field, [&](const Field& name) { return files[name.text()] = name.path(); });
  }
  return files;
}

std::string standalone_toml(const Document& document) {
  Document copy = document;
  for (const char* key : kFileKeys) {
    const Field field = field_at(document, key);
    if (may_name_files(field))
      copy.set(key, with_paths_replaced(field, [](const Field& name) { return fs::canonical(name.path()); }),
               {});
  }
  return to_toml(copy.root);
}

}  // namespace gfra::core
