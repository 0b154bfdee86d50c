#include "host/sweep/folder.hpp"

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/base/version.hpp"
#include "host/jobs/given_allocation.hpp"
#include "host/sweep/stored_figures.hpp"

namespace gfra::core {
namespace {

constexpr const char* kManifest = "sweep.json";

std::string manifest_text(const Manifest& manifest) {
  const Json document{{"format", kFormat},
                      {"version", kVersion},
                      {"identity", manifest.identity},
                      {"grid", with_infinity_as_text(manifest.grid.axes)},
                      {"methods", manifest.grid.methods},
                      {"draws", manifest.grid.draws},
                      {"shards", manifest.shards},
                      {"powers_in_dbm", manifest.powers_in_dbm}};
  return json_text(document, 2) + "\n";
}

/// A user's name for an allocation may hold anything, so all but the plainest characters are escaped.
std::string file_stem(const std::string& method) {
  std::string stem;
  for (const char c : method) {
    const bool plain = is_digit(c) || (c >= 'a' && c <= 'z') || c == '-' || c == '_';
    stem += plain ? std::string(1, c) : fmt::format("%{:02X}", static_cast<unsigned char>(c));
  }
  return stem;
}

std::string flags_of(const Sweep& sweep, u64 point) {
  std::string flags = fmt::format("--seed {}", sweep.seed);
  if (sweep.sampling == Sampling::importance) flags += " --sampling importance";
  if (sweep.budget.frames) flags += fmt::format(" --frames {}", *sweep.budget.frames);
  if (sweep.budget.precision) flags += fmt::format(" --precision {}", *sweep.budget.precision);
  if (sweep.budget.relative_precision)
    flags += fmt::format(" --relative-precision {}", *sweep.budget.relative_precision);
  const Training training = sweep.training_at(point);
  for (const TrainingOption& option : kTrainingOptions) {
    if (const std::optional<double> value = training.*option.value)
      flags += fmt::format(" --{} {}", option.flag(), *value);
  }
  return flags;
}

/// From the point's folder. `solve` takes one draw at a time, so its command is for the first.
std::string rerun_command(const Sweep& sweep, u64 point, const std::string& method) {
  const bool given = sweep.allocations.contains(method);
  if (const std::optional<Target>& target = sweep.solve) {
    const std::string subject =
        given ? "--allocation " + shell_word(fmt::format("./{}.0.allocation.json", file_stem(method)))
              : "--method " + method;
    return fmt::format("gfra solve scenario.toml {} --vary {} --{} {} {}", subject,
                       shell_word(fmt::format("{}={}:{}", target->key, target->low, target->high)),
                       target->measure->flag, target->level, flags_of(sweep, point));
  }
  std::string flags = fmt::format("--methods{0}{1} --reference{0}{1} ", method.starts_with('-') ? '=' : ' ',
                                  shell_word(method));
  if (given)
    flags +=
        "--allocation=" +
        shell_word(fmt::format("{}=./{}.{}.allocation.json", method, file_stem(method), kDrawPlaceholder)) +
        " ";
  return fmt::format("gfra compare scenario.toml {}--draws {} {}", flags, sweep.grid.draws,
                     flags_of(sweep, point));
}

/// A simulation's tally means the same in every version that has the folder's random stream. A method's
/// state does not, so its checksum covers the version, and any other version starts the method again.
std::string checksum(std::string_view bytes, const std::string& stage) {
  return fmt::format("{:016x}",
                     fingerprint(bytes, fingerprint(stage == Folder::kScoringStage ? "" : kVersion)));
}

/// Version 1.0.0 stored three figures. The others follow from them and from the point's number of slots.
Figures migrated(const nlohmann::json& stored, const fs::path& scenario_file) {
  if (stored.contains("packet_loss")) return stored;
  Figures figures{stored.at("throughput"), stored.at("normalized_throughput"), stored.at("average_power")};
  const Document scenario = read_toml(scenario_file);
  const auto slots = static_cast<double>(Field(scenario)["slots"].whole(1, limits::kSlots));
  figures.packet_loss = one_minus(figures.normalized_throughput);
  figures.slot_throughput = scaled(figures.throughput, 1 / slots);
  const bool delivers = figures.normalized_throughput.mean > 0;
  figures.load_per_slot = (delivers ? figures.throughput.mean / figures.normalized_throughput.mean
                                    : read_specification(scenario).traffic->mean_active) /
                          slots;
  return figures;
}

}  // namespace

std::string difference(const Identity& was, const Identity& is) {
  Identity all = was;
  all.insert(is.begin(), is.end());
  for (const auto& [key, ignored] : all) {
    const std::string before = was.contains(key) ? was.at(key) : "not set";
    const std::string now = is.contains(key) ? is.at(key) : "not set";
    if (before == now) continue;
    if (!key.starts_with("data file "))
      return fmt::format("its {} was {}, and here it is {}", key, before, now);
    // A file that only one side names belongs to a point that the other does not have.
    if (was.contains(key) && is.contains(key)) return fmt::format("its {} has changed", key);
  }
  return {};
}

std::optional<Manifest> Folder::read_manifest(const fs::path& root) {
  const std::optional<std::string> text = read_bytes(root / kManifest);
  if (!text) return std::nullopt;
  const Document document = parse_json(*text, (root / kManifest).string());
  const Field top(document);
  if (top["format"].whole(1, 1'000'000) > kFormat) top["format"].refuse("written by a later gfra; upgrade");
  Manifest manifest;
  for (const std::string& key : top["identity"].keys()) manifest.identity[key] = top["identity"][key].text();
  for (const std::string& key : top["grid"].keys()) {
    const u64 points = top["grid"][key].list_size() * manifest.grid.points();
    if (points == 0 || points > limits::kGridPoints) top["grid"].refuse("is damaged; restore the file");
    manifest.grid.axes[key] = with_infinity_as_text(top["grid"][key].json());
  }
  for (const Field& method : top["methods"].one_or_more()) manifest.grid.methods.push_back(method.text());
  manifest.grid.draws = top["draws"].whole(1, limits::kDraws);
  if (manifest.grid.units() > limits::kSweepUnits) top["draws"].refuse("is damaged; restore the file");
  manifest.shards = top["shards"].whole(1, limits::kSweepUnits);
  manifest.powers_in_dbm = top["powers_in_dbm"].json() == true;
  return manifest;
}

void Folder::check(const fs::path& root, const Manifest& manifest) {
  // The manifest is written first, so it is looked for last: a run that has just begun is no stranger.
  std::error_code ignored;
  const bool has_work = fs::exists(root / "points", ignored) || fs::exists(root / "results.csv", ignored);
  const std::optional<Manifest> earlier = read_manifest(root);
  if (!earlier && has_work)
    refuse("{}: holds results but no {}, so their origin is unknown; choose another folder", root.string(),
           kManifest);
  const std::string why = earlier ? difference(earlier->identity, manifest.identity) : "";
  if (!why.empty())
    refuse("{}: holds a different sweep: {}. Undo the change, or choose another folder", root.string(), why);
}

void Folder::claim(const fs::path& root, Manifest manifest) {
  check(root, manifest);
  make_folder(root);
  remove_stale_drafts(root);
  if (create_file(root / kManifest, manifest_text(manifest))) return;
  check(root, manifest);
  if (std::optional<Manifest> earlier = read_manifest(root)) manifest.identity.merge(earlier->identity);
  if (const std::string text = manifest_text(manifest); text != read_bytes(root / kManifest))
    replace_file(root / kManifest, text);
}

fs::path Folder::unit_file(Unit unit, const std::string& ending) const {
  return point_folder(unit.point) /
         fmt::format("{}.{}.{}", file_stem(grid_.methods[unit.method]), unit.draw, ending);
}

void Folder::describe_point(const Sweep& sweep, u64 point) const {
  const fs::path folder = point_folder(point);
  Json commands = Json::object();
  for (const std::string& method : grid_.methods) commands[method] = rerun_command(sweep, point, method);
  const std::string text = json_text({{"format", kFormat},
                                      {"settings", with_infinity_as_text(grid_.settings(point))},
                                      {"rerun", commands}},
                                     2) +
                           "\n";
  if (read_bytes(folder / "point.json") == text) return;
  make_folder(folder);
  replace_file(folder / "scenario.toml", standalone_toml(sweep.scenario_at(point)));
  replace_file(folder / "point.json", text);
}

std::optional<UnitResult> Folder::result(Unit unit) const {
  const std::optional<std::string> text = read_bytes(unit_file(unit, "result.json"));
  if (!text) return std::nullopt;
  try {
    const nlohmann::json stored = nlohmann::json::parse(*text);
    const std::string left_out = stored.at("left_out");
    return UnitResult{left_out,
                      left_out.empty()
                          ? migrated(stored.at("figures"), point_folder(unit.point) / "scenario.toml")
                          : Figures(),
                      stored.at("frames"),
                      stored.value("shared_error", stored.value("on_log", false)),
                      stored.at("backend"),
                      stored.at("host"),
                      stored.at("seconds"),
                      stored.value("version", ""),
                      stored.value("gpu_share", stored.at("backend") == "cuda" ? 1.0 : 0.0),
                      stored.value("shares", "")};
  } catch (const nlohmann::json::exception&) {
    return std::nullopt;  // Damaged by something else. Doing the unit again gives the same numbers.
  }
}

void Folder::save_result(Unit unit, const UnitResult& result) const {
  const Json document{{"format", kFormat},           {"version", result.version},
                      {"left_out", result.left_out}, {"figures", nlohmann::json(result.figures)},
                      {"frames", result.frames},     {"shared_error", result.shared_error},
                      {"backend", result.backend},   {"host", result.host},
                      {"seconds", result.seconds},   {"gpu_share", result.gpu_share},
                      {"shares", result.shares}};
  replace_file(unit_file(unit, "result.json"), json_text(document) + "\n");
  for (const char* stage : {kScoringStage, kSolvingStage, kSolvedAllocationStage})
    remove_checkpoint(unit, stage);
}

std::optional<std::string> Folder::checkpoint(Unit unit, const std::string& stage) const {
  const std::optional<std::string> bytes = read_bytes(unit_file(unit, stage + ".checkpoint"));
  const std::size_t start = checksum("", stage).size();
  if (!bytes || bytes->size() < start ||
      !bytes->starts_with(checksum(std::string_view(*bytes).substr(start), stage)))
    return std::nullopt;
  return bytes->substr(start);
}

void Folder::save_checkpoint(Unit unit, const std::string& stage, std::string_view bytes) const {
  replace_file(unit_file(unit, stage + ".checkpoint"), checksum(bytes, stage).append(bytes));
}

void Folder::remove_checkpoint(Unit unit, const std::string& stage) const {
  std::error_code ignored;
  fs::remove(unit_file(unit, stage + ".checkpoint"), ignored);
}

std::vector<u64> Folder::unfinished() const {
  std::vector<u64> numbers;
  for (u64 number = 0; number < grid_.units(); ++number) {
    if (!result(grid_.unit(number))) numbers.push_back(number);
  }
  return numbers;
}

}  // namespace gfra::core
