#include "host/logs/packet_log.hpp"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/logs/log_frames.hpp"
#include "host/logs/log_levels.hpp"

namespace gfra::core {
namespace {

/// The packets of the files read so far, with devices numbered as they were met.
class Collector {
 public:
  explicit Collector(const LogRequest& request)
      : request_(request), times_(request.times, request.columns.time, places_, summary_.warnings) {}

  /// Reads one file, or one folder as if it were one file.
  void read(const fs::path& source, Monitor& monitor) {
    source_ = source.string();
    const std::size_t packets_before = devices_.size();
    const u64 skipped_before = skipped_;
    LogStructure structure;
    const std::vector<fs::path> files = files_under(source);
    for (std::size_t index = 0; index < files.size(); ++index) {
      StepMonitor part(monitor, "reading the log", index, files.size());
      read_file(files[index], structure, part);
    }
    const u64 kept = devices_.size() - packets_before;
    const u64 skipped = skipped_ - skipped_before;
    const bool only_damage = structure.names.empty() && kept == 0;
    if (!only_damage) require_columns(source_, request_.columns, structure);
    if (skipped > kept) {
      const auto worst = std::ranges::max_element(summary_.skipped, {},
                                                  [](const auto& entry) { return entry.second.count; });
      refuse(
          "{}: {}, and only {} of {} rows can be read; check the columns, write times as in "
          "2024-03-01T12:00:00Z, "
          "and leave out other events with activity.where",
          worst->second.first, worst->first, kept, kept + skipped);
    }
    times_.end_source(source_);
    summary_.warnings.insert(summary_.warnings.end(), structure.warnings.begin(), structure.warnings.end());
  }

  PacketLog finish() {
    if (devices_.empty() && summary_.left_out != 0 && !request_.columns.where.empty())
      refuse("{}: none of its {} rows has the values in activity.where; check their spelling", source_,
             summary_.left_out);
    if (devices_.empty()) refuse("{}: holds no packets; a log needs a row for each", source_);
    const std::vector<u32> numbers = sort_devices();
    for (u32& device : devices_) device = numbers[device];
    PacketLog log{
        {}, cut_into_frames(times_.finish(), devices_, request_.frame_seconds, places_, summary_.warnings)};
    summary_.times = times_.description();
    summary_.packets = devices_.size();
    summary_.frames = log.frames.frames();
    summary_.active_frames.resize(numbers.size());
    for (const u32 device : log.frames.devices) ++summary_.active_frames[device];
    for (const auto& [reason, rows] : summary_.skipped) {
      summary_.warnings.push_back(fmt::format("{}: {}; skipped {} such row{}", rows.first, reason, rows.count,
                                              rows.count == 1 ? "" : "s"));
    }
    if (summary_.without_level != 0) {
      summary_.warnings.push_back(
          fmt::format("{}: {} packets have no level that can be read, and do not count towards a gain",
                      source_, summary_.without_level));
    }
    levels_.check(places_, summary_.warnings);
    log.summary = std::move(summary_);
    return log;
  }

 private:
  void read_file(const fs::path& path, LogStructure& structure, Monitor& monitor) {
    places_.begin_file(path.string());
    std::optional<NumberReader> numbers;
    read_log_rows(LineReader(ByteSource(path, monitor), limits::kLogLineBytes), request_.columns, structure,
                  [&](const LogRow& row) {
                    if (!numbers) numbers.emplace(row.delimiter);
                    try {
                      add(row, *numbers);
                    } catch (const Ambiguous& ambiguous) {
                      refuse("{}: {}", places_.of_line(row.line), ambiguous.problem);
                    }
                  });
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
    if (row.device.empty()) return skip(row, "no device", "");
    if (row.time.empty()) return skip(row, "no time", "");
    if (!times_.add(row, numbers)) return skip(row, "not a time", row.time);
    const auto [entry, fresh] = numbers_.try_emplace(row.device, static_cast<u32>(numbers_.size()));
    if (fresh) meet_device(row);
    if (devices_.size() == limits::kListedPackets)
      refuse("{}: more rows than the limit of {}; use part of the log", source_, limits::kListedPackets);
    if (request_.columns.level && !levels_.add(entry->second, devices_.size(), row.levels, numbers))
      ++summary_.without_level;
    devices_.push_back(entry->second);
    places_.add(row.line);
  }

  void meet_device(const LogRow& row) {
    if (numbers_.size() > limits::kDevices)
      refuse("{}: more devices than the limit of {}; check device_column", source_, limits::kDevices);
    const bool accented = std::ranges::any_of(row.device, [](unsigned char c) { return c > 0x7f; });
    if (row.guessed_code_page && accented && !std::exchange(warned_of_code_page_, true)) {
      summary_.warnings.push_back(
          fmt::format("{}: not UTF-8, so the device {} was read as Windows-1252; if that is wrong, save "
                      "the file as UTF-8",
                      places_.of_line(row.line), shown(row.device)));
    }
  }

  /// Returns each device's place among the sorted ids.
  std::vector<u32> sort_devices() {
    std::vector<std::pair<std::string, u32>> sorted(numbers_.begin(), numbers_.end());
    std::ranges::sort(sorted);
    std::vector<u32> places(sorted.size());
    for (auto& [id, number] : sorted) {
      places[number] = static_cast<u32>(summary_.device_ids.size());
      summary_.device_ids.push_back(std::move(id));
      if (request_.columns.level) summary_.mean_levels.push_back(levels_.mean(number));
    }
    return places;
  }

  const LogRequest& request_;
  LogSummary summary_;
  RowPlaces places_;
  LogTimes times_;
  LogLevels levels_;
  std::string source_;
  std::unordered_map<std::string, u32> numbers_;
  std::vector<u32> devices_;  ///< By packet.
  u64 skipped_ = 0;
  bool warned_of_code_page_ = false;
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
    const std::string name = entry->path().filename().string();
    if (name.starts_with('.') || name == "__MACOSX" || name == "Thumbs.db" || name == "desktop.ini") {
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
    collector.read(request.sources[index], part);
  }
  return collector.finish();
}

}  // namespace gfra::core
