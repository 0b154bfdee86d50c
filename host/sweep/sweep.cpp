#include "host/sweep/sweep.hpp"

#include <algorithm>
#include <set>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/base/version.hpp"
#include "host/formats/byte_source.hpp"
#include "host/jobs/compare.hpp"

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
    if (field.is_table() && !field["file"] && prefix + key != "repetition.copies") {
      for_each_leaf(field, prefix + key + ".", visit);
    } else {
      visit(prefix + key, field);
    }
  }
}

void read_axes(const Field& table, Grid& grid) {
  for_each_leaf(table, "", [&](const std::string& key, const Field& field) {
    if (grid.axes.contains(key)) field.refuse("is given twice; keep one");
    const std::vector<Field> values = field.one_or_more();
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

void read_methods(const Field& field, Grid& grid) {
  const std::vector<std::string> names = method_names();
  for (const Field& item : field.one_or_more()) {
    const std::string& name = names[item.choice(names)];
    if (std::ranges::count(grid.methods, name) != 0) item.refuse("is listed twice; keep one");
    grid.methods.push_back(name);
  }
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

Sweep read_sweep(const Document& file) {
  const Field root(file);
  if (root["format"] && root["format"].whole(1, 1'000'000) > kFormat)
    root["format"].refuse("made for a later gfra; upgrade");
  std::vector<std::string> keys{"scenario",           "methods", "seed", "draws", "frames", "precision",
                                "relative_precision", "grid",    "set",  "format"};
  for (const TrainingOption& option : kTrainingOptions) keys.emplace_back(option.key);
  root.allow(keys);

  Sweep sweep;
  sweep.file = file;
  const std::string name = root["scenario"].text();
  const bool built_in = std::ranges::count(built_in_scenarios(), name) != 0;
  sweep.scenario = built_in ? open_scenario(name, file.folder) : read_toml(root["scenario"].path());
  for_each_leaf(root["set"], "", [&](const std::string& key, const Field& field) {
    override_key(sweep.scenario, key, field.json(), field.origin());
  });
  read_methods(root["methods"], sweep.grid);
  read_axes(root["grid"], sweep.grid);
  if (root["draws"]) sweep.grid.draws = root["draws"].whole(1, limits::kDraws);
  if (sweep.grid.units() > limits::kSweepUnits) {
    root["draws"].refuse(fmt::format(
        "points times methods times draws is over the limit of {}; split the sweep", limits::kSweepUnits));
  }
  sweep.seed = root["seed"].seed_or(1);
  sweep.budget = read_budget(root);
  sweep.training = read_training(root);
  return sweep;
}

Document Sweep::scenario_at(u64 point) const {
  Document document = scenario;
  const Json settings = grid.settings(point);
  for (const auto& entry : settings.items()) {
    if (training_option(entry.key()) == nullptr)
      override_key(document, entry.key(), entry.value(), file.origin_of("grid." + entry.key()));
  }
  return document;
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
  for (const TrainingOption& option : kTrainingOptions) {
    if (const std::optional<double> value = training.*option.value)
      identity[option.key] = fmt::format("{}", *value);
  }
  for_each_leaf(Field(scenario), "", [&](const std::string& key, const Field& field) {
    identity["scenario key " + key] = abridged(canonical_text(field.json()));
  });
  for (const auto& [name, path] : data_files) identity["data file " + name] = file_fingerprint(path, monitor);
  return identity;
}

PointSurvey survey_points(const Sweep& sweep, LogCache& logs, Monitor& monitor) {
  PointSurvey survey{std::vector<std::string>(sweep.grid.points())};
  std::vector<std::string> reasons(sweep.grid.methods.size());
  std::vector<u64> points_left_out(reasons.size());
  for (u64 point = 0; point < sweep.grid.points(); ++point) {
    StepMonitor part(monitor, "checking the grid", point, sweep.grid.points());
    part.progress_or_stop("", 0, 1);
    const Document document = sweep.scenario_at(point);
    for (const auto& [name, path] : data_files(document)) {
      if (fs::is_other(path))
        refuse("{}: is a pipe or a device, and a sweep reads its data more than once; save it to a file",
               path.string());
      survey.data_files.emplace(name, path);
    }
    Scenario scenario = read_specification(document, part, &logs);
    static_cast<void>(sweep.budget.first_look(*scenario.traffic));
    survey.light = survey.light && small_enough_to_run_concurrently(scenario);
    survey.powers_in_dbm = survey.powers_in_dbm || scenario.powers_in_dbm;
    for (std::size_t method = 0; method < reasons.size(); ++method) {
      std::string why_not_applicable =
          find_method(sweep.grid.methods[method], "").why_not_applicable(scenario);
      if (!why_not_applicable.empty() && points_left_out[method]++ == 0)
        reasons[method] = std::move(why_not_applicable);
    }
    try {
      realise(scenario);
    } catch (const InputError& error) {
      if (sweep.grid.points() == 1) throw;
      survey.failures[point] = error.what();
    }
    for (const std::string& warning : scenario.warnings) monitor.warn(warning);
  }
  for (std::size_t method = 0; method < reasons.size(); ++method) {
    const std::string& name = sweep.grid.methods[method];
    if (points_left_out[method] == sweep.grid.points()) {
      Field(sweep.file)["methods"].refuse(
          fmt::format("{} applies at no point: {}; remove it", name, reasons[method]));
    }
    if (points_left_out[method] != 0)
      monitor.warn(
          fmt::format("{} is left out at {} points: {}", name, points_left_out[method], reasons[method]));
  }
  return survey;
}

}  // namespace gfra::core
