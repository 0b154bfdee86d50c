#include "host/logs/packet_log.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_map>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"

namespace gfra::core {
namespace {

/// A mean that does not depend on the order of its terms: they are counted by the hundredth of a decibel.
using LevelCounts = std::map<int, u64>;

double mean_level(const LevelCounts& counts) {
  double sum = 0;
  double packets = 0;
  for (const auto& [hundredths, count] : counts) {
    sum += from_decibels(hundredths / 100.0) * static_cast<double>(count);
    packets += static_cast<double>(count);
  }
  return packets == 0 ? 0 : sum / packets;
}

/// The packets of the files read so far, with devices numbered as they were met.
class Collector {
 public:
  explicit Collector(const LogRequest& request) : request_(request) {}

  /// Reads one file. If it has to be read again, leaves things half done and says in which order.
  std::optional<DateOrder> read(const fs::path& path, DateOrder order) {
    file_ = path.string();
    LogTimes times(file_, request_.columns.time, request_.time_unit, order);
    std::optional<NumberReader> numbers;
    const std::size_t before = devices_.size();
    u64 rows = 0;
    for_each_log_row(path, request_.columns, [&](const LogRow& row) {
      if (!numbers) numbers.emplace(row.delimiter);
      ++rows;
      try {
        add(row, times, *numbers);
      } catch (const Ambiguous& ambiguous) {
        refuse("{}:{}: {}", file_, row.line, ambiguous.problem);
      }
    });
    if (const std::optional<DateOrder> found = times.order_for_second_reading()) return found;
    const u64 kept = devices_.size() - before;
    if (2 * kept < rows) {
      const auto worst = std::ranges::max_element(summary_.skipped, {},
                                                  [](const auto& entry) { return entry.second.count; });
      refuse(
          "{}: {}, and only {} of its {} rows can be read; check the columns, and write times as in "
          "2024-03-01T12:00:00Z",
          worst->second.first, worst->first, kept, rows);
    }
    if (kept == 0) return std::nullopt;
    if (before != 0 && times.absolute() != absolute_) {
      refuse(
          "{}: its times and the earlier logs' do not count from the same moment; use dates, or times since "
          "1970, in all",
          file_);
    }
    absolute_ = times.absolute();
    summary_.times = times.finish(times_, summary_.warnings);
    return std::nullopt;
  }

  PacketLog finish() {
    if (devices_.empty()) refuse("{}: holds no packets; a log needs a row for each", file_);
    const std::vector<u32> numbers = sort_devices();
    for (u32& device : devices_) device = numbers[device];
    PacketLog log{{}, bin_frames()};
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
          fmt::format("{}: {} packets have no level that can be read, and do not count towards a gain", file_,
                      summary_.without_level));
    }
    log.summary = std::move(summary_);
    return log;
  }

 private:
  void skip(const LogRow& row, const char* reason, std::string_view text) {
    SkippedRows& rows = summary_.skipped[reason];
    if (rows.count++ == 0)
      rows.first = fmt::format("{}:{}{}", file_, row.line, text.empty() ? "" : ": " + shown(text));
  }

  void add(const LogRow& row, LogTimes& times, NumberReader& numbers) {
    if (row.flaw != nullptr) return skip(row, row.flaw, "");
    if (row.device.empty()) return skip(row, "no device", "");
    if (row.time.empty()) return skip(row, "no time", "");
    if (!times.add(row, numbers)) return skip(row, "not a time", row.time);
    const auto [entry, fresh] = numbers_.try_emplace(row.device, static_cast<u32>(numbers_.size()));
    if (fresh) meet_device(row);
    if (devices_.size() == limits::kListedPackets)
      refuse("{}: more rows than the limit of {}; use part of the log", file_, limits::kListedPackets);
    devices_.push_back(entry->second);
    if (request_.columns.level.empty()) return;
    std::string_view text = row.level;
    if (text.size() > 3 && lower_case(text.substr(text.size() - 3)) == "dbm")
      text = trimmed(text.substr(0, text.size() - 3));
    const std::optional<double> level = numbers.read(text);
    if (!level || !(std::abs(*level) <= 300)) {
      ++summary_.without_level;
      return;
    }
    ++levels_[entry->second][static_cast<int>(std::lround(*level * 100))];
  }

  void meet_device(const LogRow& row) {
    if (numbers_.size() > limits::kDevices)
      refuse("{}: more devices than the limit of {}; check device_column", file_, limits::kDevices);
    if (!request_.columns.level.empty()) levels_.emplace_back();
    const bool accented = std::ranges::any_of(row.device, [](unsigned char c) { return c > 0x7f; });
    if (row.guessed_code_page && accented && !std::exchange(warned_of_code_page_, true)) {
      summary_.warnings.push_back(
          fmt::format("{}:{}: not UTF-8, so the device {} was read as Windows-1252; if that is wrong, save "
                      "the file as UTF-8",
                      file_, row.line, shown(row.device)));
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
      if (!levels_.empty()) summary_.mean_levels.push_back(mean_level(levels_[number]));
    }
    return places;
  }

  /// A counting sort by frame; then a device's packets within a frame become one.
  FrameList bin_frames() {
    const auto [first, last] = std::ranges::minmax(times_);
    const std::int64_t length = std::llround(request_.frame_seconds * 1e6);
    const auto frames = static_cast<u64>((last - first) / length) + 1;
    if (frames > limits::kListedFrames) {
      refuse(
          "{}: spans {:g} s, which at frame_seconds = {} is {} frames, over the limit of {}; use longer "
          "frames, or look for a stray time",
          file_, static_cast<double>(last - first) / 1e6, request_.frame_seconds, frames,
          limits::kListedFrames);
    }
    FrameList list{std::vector<u32>(frames + 1), std::vector<u32>(devices_.size())};
    for (std::int64_t& time : times_) time = (time - first) / length;
    for (const std::int64_t frame : times_) ++list.offsets[static_cast<std::size_t>(frame)];
    std::partial_sum(list.offsets.begin(), list.offsets.end(), list.offsets.begin());
    for (std::size_t row = 0; row < times_.size(); ++row)
      list.devices[--list.offsets[static_cast<std::size_t>(times_[row])]] = devices_[row];
    u32 kept = 0;
    for (std::size_t frame = 0; frame < frames; ++frame) {
      const std::span<u32> packets(list.devices.data() + list.offsets[frame],
                                   list.offsets[frame + 1] - list.offsets[frame]);
      std::ranges::sort(packets);
      list.offsets[frame] = kept;
      for (const u32 device : std::span(packets.begin(), std::unique(packets.begin(), packets.end())))
        list.devices[kept++] = device;
    }
    list.offsets.back() = kept;
    list.devices.resize(kept);
    return list;
  }

  const LogRequest& request_;
  std::string file_;
  std::unordered_map<std::string, u32> numbers_;
  std::vector<LevelCounts> levels_;
  std::vector<u32> devices_;
  std::vector<std::int64_t> times_;
  bool absolute_ = true;
  bool warned_of_code_page_ = false;
  LogSummary summary_;
};

}  // namespace

PacketLog read_packet_log(const LogRequest& request) {
  // Once a date has shown its order, that holds for every file, so there is at most one fresh start.
  for (std::optional<DateOrder> order = request.date_order;;) {
    Collector collector(request);
    const DateOrder in_use = *order;
    order.reset();
    for (auto file = request.files.begin(); file != request.files.end() && !order; ++file)
      order = collector.read(*file, in_use);
    if (!order) return collector.finish();
  }
}

}  // namespace gfra::core
