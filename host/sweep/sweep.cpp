#include "host/sweep/sweep.hpp"

#include <algorithm>
#include <set>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/base/version.hpp"
#include "host/formats/byte_source.hpp"
#include "host/jobs/compare.hpp"
#include "host/sweep/axis_values.hpp"

namespace gfra::core {
namespace {

const TrainingOption* training_option(std::string key) {
  std::ranges::replace(key, '-', '_');
  const auto found =
      std::ranges::find_if(kTrainingOptions, [&](const TrainingOption& option) { return key == option.key; });
  return found == kTrainingOptions.end() ? nullptr : &*found;
}

/// Calls `visit(dotted key, field)` for each value in a table and in the tables within it.
void for_each_leaf(const Field& table, const std::string& prefix, const auto& visit) {
  for (const std::string& key : table.keys()) {
    const Field field = table[key];
    const bool is_law = prefix + key == "repetition.copies" ||
                        (prefix + key == "power_offsets_db" && field.is_table() && !field["uniform"]);
    if (field.is_table() && !field["file"] && !is_range(field) && !is_law) {
      for_each_leaf(field, prefix + key + ".", visit);
    } else {
      visit(prefix + key, field);
    }
  }
}

void read_axes(const Field& table, Grid& grid) {
  for_each_leaf(table, "", [&](const std::string& key, const Field& field) {
    if (grid.axes.contains(key)) field.refuse("is given twice; keep one");
    Document listed;
    if (is_range(field)) listed = {field.origin().place, {}, {{key, range_values(field, key)}}, {}};
    const std::vector<Field> values = (is_range(field) ? Field(listed)[key] : field).one_or_more();
    if (grid.points() * values.size() > limits::kGridPoints) {
      field.refuse(
          fmt::format("takes the grid over the limit of {} points; split the sweep", limits::kGridPoints));
    }
    std::set<std::string> seen;
    for (const Field& value : values) {
      if (const TrainingOption* option = training_option(key)) static_cast<void>(value.number(option->range));
      if (!seen.insert(canonical_text(value.json())).second) value.refuse("is listed twice; keep one");
      grid.axes[key].push_back(value.json());
    }
  });
}

/// `methods` may name the allocations too, to give them a place in the order. Otherwise they come last.
void read_methods(const Field& root, const SweepChanges& changes, Sweep& sweep) {
  std::vector<std::string> given;
  for (const std::string& name : root["allocations"].keys()) {
    const Field file = root["allocations"][name];
    check_allocation_name(name, given, file.origin().place);
    sweep.allocations[given.emplace_back(name)] = {file.text(), file.origin()};
  }
  std::vector<std::string> added;
  for (const auto& [name, file] : changes.allocations) {
    check_allocation_name(name, added, file.origin.place);
    if (!sweep.allocations.contains(name)) given.push_back(name);
    sweep.allocations[added.emplace_back(name)] = file;
  }
  std::vector<std::string>& listed = sweep.grid.methods;
  const std::vector<std::string> names = method_names();
  for (const Field& item :
       root["methods"] || given.empty() ? root["methods"].one_or_more() : std::vector<Field>()) {
    const std::string name =
        item.is_text() && sweep.allocations.contains(item.text()) ? item.text() : names[item.choice(names)];
    if (std::ranges::count(listed, name) != 0) item.refuse("is listed twice; keep one");
    listed.push_back(name);
  }
  for (const std::string& name : given) {
    if (std::ranges::count(listed, name) == 0) listed.push_back(name);
  }
}

std::vector<std::string> sweep_keys() {
  std::vector<std::string> keys{
      "scenario",           "methods", "allocations", "seed",   "draws",    "frames", "precision",
      "relative_precision", "grid",    "set",         "format", "sampling", "solve"};
  for (const TrainingOption& option : kTrainingOptions) keys.emplace_back(option.key);
  return keys;
}

/// Puts in the file those of the changes that are to the sweep's own keys, and returns the rest. A key that
/// is in the grid stays there, with its one new value.
Json apply_own_changes(Document& file, const SweepChanges& changes) {
  constexpr std::array kBudgetKeys{"frames", "precision", "relative_precision"};
  Grid grid;
  read_axes(Field(file)["grid"], grid);
  if (std::ranges::any_of(kBudgetKeys, [&](const char* key) { return changes.keys.contains(key); })) {
    for (const char* key : kBudgetKeys) file.erase(key);
  }
  Json rest = Json::object();
  for (const auto& entry : changes.keys.items()) {
    const bool axis = grid.axes.contains(entry.key());
    const std::string key = axis ? "grid." + entry.key() : entry.key();
    if (std::ranges::count(sweep_keys(), key.substr(0, key.find('.'))) == 0) {
      rest[key] = entry.value();
      continue;
    }
    // The file may have it as one key in quotes.
    if (key.starts_with("grid.") && Field(file)["grid"])
      file.root["grid"].erase(key.substr(key.find('.') + 1));
    file.set(key, axis ? Json::array({entry.value()}) : entry.value(), changes.origin);
  }
  return rest;
}

/// Of a file, or of all the files under a folder.
std::string file_fingerprint(const fs::path& path, Monitor& monitor) {
  std::uint64_t hash = fingerprint("");
  const std::vector<fs::path> files = files_under(path);
  for (std::size_t index = 0; index < files.size(); ++index) {
    StepMonitor part(monitor, "checking the data", index, files.size());
    ByteSource source(files[index], part);
    for (std::string piece; source.read_more(piece); piece.clear()) hash = fingerprint(piece, hash);
  }
  return fmt::format("{:016x}", hash);
}

/// A long value is known by its start and its fingerprint.
std::string abridged(const std::string& text) {
  return text.size() <= 60 ? text : fmt::format("{} ({:016x})", printable(text, 30), fingerprint(text));
}

}  // namespace

Sweep read_sweep(Document file, const SweepChanges& changes) {
  const Json scenario_changes = apply_own_changes(file, changes);
  Sweep sweep;
  sweep.file = std::move(file);
  const Field root(sweep.file);
  if (root["format"] && root["format"].whole(1, 1'000'000) > kFormat)
    root["format"].refuse("made for a later gfra; upgrade");
  root.allow(sweep_keys());

  if (changes.scenario) {
    sweep.scenario = *changes.scenario;
  } else if (const Field name = root["scenario"];
             std::ranges::count(built_in_scenarios(), name.text()) != 0) {
    sweep.scenario = open_scenario(name.text(), name.origin().folder);
  } else {
    sweep.scenario = read_toml(name.path());
  }
  for_each_leaf(root["set"], "", [&](const std::string& key, const Field& field) {
    override_key(sweep.scenario, key, field.json(), field.origin());
  });
  override_keys(sweep.scenario, scenario_changes, changes.origin);
  read_methods(root, changes, sweep);
  read_axes(root["grid"], sweep.grid);
  // A scenario that was made in memory has no lines for `override_key` to tell its own keys by.
  for (const auto& axis : sweep.grid.axes.items()) {
    for (const std::string& other : changes.scenario ? other_forms(axis.key()) : std::vector<std::string>()) {
      if (!scenario_changes.contains(other)) sweep.scenario.erase(other);
    }
  }
  if (root["draws"]) sweep.grid.draws = root["draws"].whole(1, limits::kDraws);
  if (sweep.grid.units() > limits::kSweepUnits) {
    root["draws"].refuse(fmt::format(
        "points times methods times draws is over the limit of {}; split the sweep", limits::kSweepUnits));
  }
  sweep.seed = root["seed"].seed_or(1);
  sweep.budget = read_budget(root);
  sweep.sampling = read_sampling(root);
  sweep.training = read_training(root);
  if (const Field solve = root["solve"]) {
    solve.allow({"vary", "range", "packet_loss", "delay", "age"});
    sweep.solve = read_target(solve);
    check_solve_budget(sweep.budget, solve.origin().place);
    if (sweep.grid.axes.contains(sweep.solve->key))
      solve["vary"].refuse("is in the grid too; take it out of one of them");
  }
  return sweep;
}

std::optional<std::string> Sweep::allocation_name(Unit unit) const {
  const auto found = allocations.find(grid.methods[unit.method]);
  if (found == allocations.end()) return std::nullopt;
  std::string name = replaced(found->second.pattern, kDrawPlaceholder, std::to_string(unit.draw));
  name = replaced(name, "{point}", grid.id(unit.point));
  const Json settings = grid.settings(unit.point);
  for (const auto& entry : settings.items())
    name = replaced(name, "{" + entry.key() + "}", canonical_text(entry.value()));
  return name;
}

std::optional<fs::path> Sweep::allocation_file(Unit unit) const {
  const std::optional<std::string> name = allocation_name(unit);
  return name ? std::optional(allocations.at(grid.methods[unit.method]).origin.folder / *name) : std::nullopt;
}

std::string Sweep::why_left_out(u64 method, const Scenario& at_point) const {
  const std::string& name = grid.methods[method];
  return allocations.contains(name) ? "" : find_method(name, "").why_not_applicable(at_point);
}

Document Sweep::scenario_at(u64 point) const {
  Document document = scenario;
  const Json settings = grid.settings(point);
  for (const auto& entry : settings.items()) {
    if (training_option(entry.key()) == nullptr)
      override_key(document, entry.key(), entry.value(), file.origin_of("grid." + entry.key()));
  }
  return solve ? solve->at(std::move(document), solve->low) : document;
}

Training Sweep::training_at(u64 point) const {
  Training chosen = training;
  const Json settings = grid.settings(point);
  for (const auto& entry : settings.items()) {
    if (const TrainingOption* option = training_option(entry.key()))
      chosen.*option->value = entry.value().get<double>();
  }
  return chosen;
}

Identity Sweep::identity(const std::map<std::string, fs::path>& data_files, Monitor& monitor) const {
  Identity identity{{"random stream", std::to_string(kStreamVersion)}, {"seed", std::to_string(seed)}};
  if (budget.frames) identity["frames"] = std::to_string(*budget.frames);
  if (budget.precision) identity["precision"] = fmt::format("{}", *budget.precision);
  if (budget.relative_precision)
    identity["relative_precision"] = fmt::format("{}", *budget.relative_precision);
  if (sampling != Sampling::plain) identity["sampling"] = kSamplings[static_cast<std::size_t>(sampling)];
  if (solve)
    identity["solve"] = fmt::format("{} from {} to {} for a {} of {}", solve->key, solve->low, solve->high,
                                    solve->is_loss() ? "loss" : solve->measure->words, solve->level);
  for (const TrainingOption& option : kTrainingOptions) {
    if (const std::optional<double> value = training.*option.value)
      identity[option.key] = fmt::format("{}", *value);
  }
  for_each_leaf(Field(scenario), "", [&](const std::string& key, const Field& field) {
    identity["scenario key " + key] = abridged(canonical_text(field.json()));
  });
  for (const auto& [name, path] : data_files) identity["data file " + name] = file_fingerprint(path, monitor);
  // Like a data file, an allocation may join a sweep that has begun, but may not change.
  for (const auto& [name, files] : allocations) identity["data file for " + name] = files.pattern;
  return identity;
}

}  // namespace gfra::core
