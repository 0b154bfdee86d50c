#include "host/logs/packet_log.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/formats/archive.hpp"
#include "host/logs/log_devices.hpp"
#include "host/logs/log_frames.hpp"
#include "host/logs/log_levels.hpp"
#include "host/logs/repeats.hpp"

namespace gfra::core {
namespace {

/// What file managers leave in folders and archives.
bool is_clutter(const fs::path& part) {
  const std::string& name = part.native();
  return (name.starts_with('.') && name != "." && name != "..") ||
         is_one_of(name, {"__MACOSX", "Thumbs.db", "desktop.ini"});
}

/// What published data has beside it.
bool is_documentation(const fs::path& member) {
  return is_one_of(lower_case(member.stem().native()), {"readme", "license", "licence", "copying", "citation",
                                                        "changelog", "authors", "md5sums", "sha256sums"}) ||
         is_one_of(lower_case(member.extension().native()), {".md", ".rst", ".pdf"});
}

/// The packets of the files read so far, with devices numbered as they were met.
class Collector {
 public:
  explicit Collector(const LogRequest& request)
      : request_(request),
        devices_met_(places_, summary_.warnings),
        times_(request.times, request.columns.time, places_, summary_.warnings) {}

  /// Reads one file, or one folder or archive as if it were one file.
  void read(const std::string& name, const std::function<void()>& read_files) {
    source_ = name;
    structure_ = {};
    const std::size_t packets_before = devices_.size();
    const u64 skipped_before = skipped_;
    read_files();
    const u64 kept = devices_.size() - packets_before;
    const u64 skipped = skipped_ - skipped_before;
    const bool only_damage = structure_.names.empty() && kept == 0;
    if (!only_damage) require_columns(source_, request_.columns, structure_);
    if (skipped > kept) {
      const auto worst = std::ranges::max_element(summary_.skipped, {},
                                                  [](const auto& entry) { return entry.second.count; });
      refuse(
          "{}: {}, and only {} of {} rows can be read; check the columns, give the times' pattern in "
          "activity.time_format, and leave out other events with activity.where",
          worst->second.first, worst->first, kept, kept + skipped);
    }
    times_.end_source(source_);
    summary_.warnings.insert(summary_.warnings.end(), structure_.warnings.begin(), structure_.warnings.end());
    if (obvious_counter_.empty()) obvious_counter_ = structure_.obvious_counter;
  }

  /// `depth` counts the archives around it.
  void read_file(ByteSource file, unsigned depth = 0) {
    if (packing_of(file.peek()) != Packing::none) return read_members(file, depth);
    places_.begin_file(file.name());
    std::optional<NumberReader> numbers;
    read_log_rows(std::move(file), request_.columns, structure_, [&](const LogRow& row) {
      if (!numbers) numbers.emplace(row.delimiter);
      try {
        add(row, *numbers);
      } catch (const Ambiguous& ambiguous) {
        refuse("{}: {}", places_.of_line(row.line), ambiguous.problem);
      }
    });
  }

  /// One of a folder's or an archive's, which may be no log, or empty once it is unpacked.
  void read_among_others(ByteSource file, const fs::path& name, unsigned depth = 0) {
    if (is_documentation(name)) {
      summary_.warnings.push_back(file.name() +
                                  ": is passed over as documentation; if it is a log, rename it");
    } else if (!file.peek().empty()) {
      read_file(std::move(file), depth);
    }
  }

  PacketLog finish() {
    if (devices_.empty() && summary_.left_out != 0 && !request_.columns.where.empty())
      refuse("{}: none of its {} rows has the values in activity.where; check their spelling", source_,
             summary_.left_out);
    if (devices_.empty()) refuse("{}: holds no packets; a log needs a row for each", source_);
    LogDevices::Sorted sorted = devices_met_.sort();
    summary_.device_ids = std::move(sorted.ids);
    summary_.device_columns = request_.columns.device.size();
    for (u32& device : devices_) device = sorted.places[device];
    std::vector<std::int64_t> times = times_.finish();
    average_levels(drop_repeats(times));
    PacketLog log{
        {}, cut_into_frames(std::move(times), devices_, request_.frame_seconds, places_, summary_.warnings)};
    summary_.times = times_.description();
    summary_.packets = devices_.size() - summary_.repeats;
    summary_.frames = log.frames.frames();
    summary_.active_frames.resize(summary_.device_ids.size());
    for (const u32 device : log.frames.devices) ++summary_.active_frames[device];
    for (const auto& [reason, rows] : summary_.skipped) {
      summary_.warnings.push_back(fmt::format("{}: {}; skipped {} such row{}", rows.first, reason, rows.count,
                                              rows.count == 1 ? "" : "s"));
    }

    log.summary = std::move(summary_);
    return log;
  }

 private:
  void read_members(ByteSource& file, unsigned depth) {
    constexpr unsigned kMostDepth = 4;
    if (depth == kMostDepth)
      refuse("{}: is packed more than {} times over; unpack it", file.name(), kMostDepth);
    Archive archive(file);
    const auto is_hidden = [](const fs::path& path) {
      return std::any_of(path.begin(), path.end(), is_clutter);
    };
    std::set<fs::path> read;  // With the folders that they are in.
    while (const std::optional<std::string> name = archive.next_member()) {
      const fs::path path = fs::path(*name).lexically_normal();
      if (is_hidden(path)) continue;
      // Only the last would be unpacked, and the first has been counted by now.
      if (!read.insert(path).second && !is_documentation(path))
        refuse("{}: holds {} twice, as when a file has been replaced in it; unpack it, and read the folder",
               file.name(), shown(*name));
      for (fs::path folder = path.parent_path(); folder.has_relative_path(); folder = folder.parent_path())
        read.insert(folder);
      read_among_others(ByteSource(name->empty() ? file.name() : file.name() + "/" + printable(*name, 200),
                                   [&](std::string& bytes) { return archive.read_more(bytes); }),
                        path, depth + 1);
    }
    for (const auto& [name, target] : archive.links()) {
      if (!is_hidden(name) && !is_documentation(name) &&
          !read.contains(target.has_filename() ? target : target.parent_path()))
        refuse(
            "{}: {} is a link to {}, which is hidden or not in it; pack the files themselves, as tar -h does",
            file.name(), shown(name.string()), shown(target.string()));
    }
  }

  void skip(const LogRow& row, const char* reason, std::string_view text) {
    ++skipped_;
    SkippedRows& rows = summary_.skipped[reason];
    if (rows.count++ == 0) rows.first = places_.of_line(row.line) + (text.empty() ? "" : ": " + shown(text));
  }

  void add(const LogRow& row, NumberReader& numbers) {
    if (row.flaw != nullptr) return skip(row, row.flaw, "");
    summary_.left_out += row.left_out ? 1 : 0;
    if (row.left_out) return;
    if (!devices_met_.find(row)) return skip(row, "no device", row.device[0]);
    if (row.time.empty() && !row.time_value) return skip(row, "no time", "");
    if (!times_.add(row, numbers)) return skip(row, "not a time", row.time);

    if (devices_.size() == limits::kListedPackets)
      refuse("{}: more rows than the limit of {}; use part of the log", source_, limits::kListedPackets);
    if (request_.columns.level) levels_.push_back(LogLevels::strongest_in(row, numbers));
    // Where the user has named no counter, the first rows are enough to tell whether to suggest one.
    constexpr std::size_t kRowsToSuggestFrom = 100'000;
    if (request_.columns.counter || devices_.size() < kRowsToSuggestFrom)
      counters_.push_back(counter_key(row.counter));
    devices_.push_back(devices_met_.add(row, devices_.size()));
    places_.add(row.line);
  }

  /// Moves each repeat onto its original, with which it then shares a frame. The strongest level of the two
  /// is the packet's. Returns which packets those were.
  std::vector<bool> drop_repeats(std::vector<std::int64_t>& times) {
    constexpr std::size_t kManyIsOneIn = 50;
    const auto [repeats, restarts, late] = find_repeats(counters_, devices_, times);
    std::vector<bool> dropped(devices_.size());
    if (request_.columns.counter) {
      summary_.repeats = repeats.size();
      if (!restarts.empty())
        summary_.warnings.push_back(
            fmt::format("{}: the counter of {} seems to start again within an hour, as counters do {} times "
                        "in all, so the rows from there on "
                        "are taken as new packets; if they are old ones delivered again, remove them",
                        places_.of_packet(restarts[0]), shown(summary_.device_ids[devices_[restarts[0]]]),
                        restarts.size()));
      // A second feed, however late, makes only half the rows repeats.
      if (5 * late.size() > 3 * counters_.size() && late.size() > 20)
        summary_.warnings.push_back(
            fmt::format("{}: this row and {} more are dropped as repeats, though they come over a minute "
                        "after their originals; if "
                        "the counter runs in a short cycle, remove activity.counter_column",
                        places_.of_packet(late[0]), late.size() - 1));
      for (const auto& [packet, original] : repeats) {
        dropped[packet] = true;
        times[packet] = times[original];
        if (request_.columns.level) levels_[original] = std::max(levels_[original], levels_[packet]);
      }
    } else if (repeats.size() > 2 && repeats.size() * kManyIsOneIn >= counters_.size()) {
      summary_.warnings.push_back(fmt::format(
          "{0}: this row repeats its device's {1} within an hour, as do {2} of {3} rows looked at; if they "
          "are packets delivered again, set activity.counter_column = {1}",
          places_.of_packet(repeats[0].packet), shown(obvious_counter_), repeats.size(), counters_.size()));
    }
    counters_ = std::vector<std::uint64_t>();
    return dropped;
  }

  void average_levels(const std::vector<bool>& dropped) {
    if (!request_.columns.level) return;
    LogLevels levels;
    std::optional<std::size_t> first_zero;
    for (std::size_t packet = 0; packet < levels_.size(); ++packet) {
      if (dropped[packet]) continue;
      if (levels_[packet] <= LogLevels::kZeroForUnknown) {
        ++summary_.without_level;
        if (levels_[packet] == LogLevels::kZeroForUnknown && !first_zero) first_zero = packet;
      } else {
        levels.add(devices_[packet], packet, levels_[packet]);
      }
    }
    for (u32 device = 0; device < summary_.device_ids.size(); ++device)
      summary_.mean_levels.push_back(levels.mean(device));
    if (summary_.without_level != 0) {
      summary_.warnings.push_back(
          fmt::format("{}: {} packets have no level that can be read, and do not count towards a gain",
                      source_, summary_.without_level));
    }
    if (first_zero)
      summary_.warnings.push_back(
          fmt::format("{}: a level of 0 dBm, as {} has here, is taken to mean that it is not known",
                      places_.of_packet(*first_zero), shown(summary_.device_ids[devices_[*first_zero]])));
    levels.check(places_, summary_.device_ids, summary_.warnings);
  }

  const LogRequest& request_;
  LogSummary summary_;
  RowPlaces places_;
  LogDevices devices_met_;
  LogTimes times_;
  std::string source_;
  LogStructure structure_;  ///< Of that source.
  std::string obvious_counter_;
  // By packet.
  std::vector<u32> devices_;
  std::vector<LogLevels::Level> levels_;
  std::vector<std::uint64_t> counters_;
  u64 skipped_ = 0;
};

}  // namespace

std::vector<fs::path> files_under(const fs::path& source) {
  std::error_code error;
  if (!fs::is_directory(source, error)) return {source};
  std::vector<fs::path> files;
  for (fs::recursive_directory_iterator entry(source, fs::directory_options::follow_directory_symlink, error),
       end;
       !error && entry != end; entry.increment(error)) {
    if (entry.depth() > static_cast<int>(limits::kNesting))
      refuse("{}: folders are nested deeper than the limit of {}; look for a link that loops",
             source.string(), limits::kNesting);
    if (is_clutter(entry->path().filename())) {
      entry.disable_recursion_pending();
    } else if (std::error_code unknown; !entry->is_directory(unknown) && entry->file_size(unknown) != 0) {
      files.push_back(entry->path());
    }
  }
  if (error) refuse("{}: {}; check the folder's permissions", source.string(), error.message());
  // Shorter names first, so that 9.json comes before 10.json.
  std::ranges::sort(files, {}, [](const fs::path& file) {
    return std::tuple(file.parent_path(), file.native().size(), std::string_view(file.native()));
  });
  return files;
}

PacketLog read_packet_log(const LogRequest& request, Monitor& monitor) {
  Collector collector(request);
  for (std::size_t index = 0; index < request.sources.size(); ++index) {
    StepMonitor part(monitor, "reading the log", index, request.sources.size());
    collector.read(request.sources[index].string(), [&] {
      const std::vector<fs::path> files = files_under(request.sources[index]);
      for (std::size_t file = 0; file < files.size(); ++file) {
        StepMonitor step(part, "reading the log", file, files.size());
        if (files[file] == request.sources[index]) return collector.read_file(ByteSource(files[file], step));
        collector.read_among_others(ByteSource(files[file], step), files[file]);
      }
    });
  }
  if (!request.data_frame.empty()) {
    const std::string name = "the data frame";
    collector.read(name, [&] { collector.read_file(ByteSource(name, pieces_of(request.data_frame))); });
  }
  return collector.finish();
}

}  // namespace gfra::core
