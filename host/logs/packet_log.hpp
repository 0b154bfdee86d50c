// From packet logs to frames.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/logs/log_times.hpp"
#include "kernels/plan.hpp"

namespace gfra::core {

struct LogRequest {
  std::vector<fs::path> sources;  ///< Files or folders.
  LogColumns columns;
  double frame_seconds = 0;
  TimeFormat times = {};
  std::string_view data_frame = {};  ///< Its columns, in place of any sources.
};

struct SkippedRows {
  u64 count = 0;
  std::string first;  ///< Its file, line and text.
};

/// What was read, over the whole log.
struct LogSummary {
  std::vector<std::string> device_ids;  ///< Sorted, so that the order of the rows does not matter.
  std::vector<u64> active_frames;       ///< By device.
  std::vector<double> mean_levels;  ///< By device, in mW; zero if it has none. Empty with no level column.
  u64 packets = 0;
  u64 frames = 0;
  u64 without_level = 0;
  u64 repeats = 0;  ///< Rows that deliver a packet again, by its counter.
  std::size_t device_columns = 1;
  u64 left_out = 0;                            ///< Rows that are no packets, by `where` or `rows`.
  std::map<std::string, SkippedRows> skipped;  ///< By reason.
  std::string times;                           ///< How they were read.
  std::vector<std::string> warnings;
};

struct PacketLog {
  LogSummary summary;
  FrameList frames;
};

/// Time and memory grow with the rows and the frames, and no faster.
PacketLog read_packet_log(const LogRequest& request, Monitor& monitor);

/// The file itself, or every file under a folder but the hidden and the empty ones, in a fixed order.
std::vector<fs::path> files_under(const fs::path& source);

}  // namespace gfra::core
