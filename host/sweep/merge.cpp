#include <set>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/sweep/run.hpp"

namespace gfra::core {
namespace {

Manifest manifest_of(const fs::path& folder) {
  std::optional<Manifest> manifest = Folder::read_manifest(folder);
  if (!manifest)
    refuse("{}: is missing, or is not a sweep's folder (it has no sweep.json); check that its shard ran",
           folder.string());
  return std::move(*manifest);
}

void copy_point(const fs::path& from, const fs::path& to) {
  std::error_code absent;
  for (const fs::directory_entry& entry : fs::directory_iterator(from, absent)) {
    const fs::path target = to / entry.path().filename();
    if (entry.path().filename().string().starts_with('.') || fs::exists(target)) continue;
    make_folder(to);
    if (const std::optional<std::string> bytes = read_bytes(entry.path())) replace_file(target, *bytes);
  }
}

}  // namespace

Manifest merge_folders(std::span<const fs::path> sources, const fs::path& target, Monitor& monitor) {
  Manifest merged = manifest_of(sources.front());
  for (const fs::path& source : sources.subspan(1)) {
    const Manifest manifest = manifest_of(source);
    std::string why = difference(manifest.identity, merged.identity);
    if (why.empty() && manifest.grid != merged.grid) why = "its grid, methods or draws differ";
    if (!why.empty())
      refuse("{}: is from a different sweep than {}: {}. Leave it out", source.string(),
             sources.front().string(), why);
    merged.shards = std::max(merged.shards, manifest.shards);
  }
  Folder::claim(target, merged);
  const Folder to(target, merged.grid);
  for (const fs::path& source : sources) {
    const Folder from(source, merged.grid);
    for (u64 point = 0; point < merged.grid.points(); ++point) {
      monitor.progress_or_stop("merging", point, merged.grid.points());
      copy_point(from.point_folder(point), to.point_folder(point));
    }
  }
  return merged;
}

void require_complete(const Folder& folder, u64 shards) {
  const std::vector<u64> missing = folder.unfinished();
  if (missing.empty()) return;
  std::set<u64> indices;
  for (const u64 unit : missing) indices.insert(unit % shards);
  std::string names;
  for (const u64 index : indices) names += fmt::format("{}{}/{}", names.empty() ? "" : ", ", index, shards);
  refuse(
      "missing or unfinished: shard{} {} ({} of {} units, such as {}). What there is has been put in {}; "
      "merge again with the rest, or finish it there with gfra sweep",
      indices.size() == 1 ? "" : "s", printable(names, 2000), missing.size(), folder.grid().units(),
      folder.grid().label(folder.grid().unit(missing.front())), folder.root().string());
}

}  // namespace gfra::core
