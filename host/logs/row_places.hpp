// The file and the line of each packet that was kept, for warnings that can be given only at the end.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <limits>
#include <string>
#include <vector>

namespace gfra::core {

class RowPlaces {
 public:
  void begin_file(std::string name) { files_.push_back({lines_.size(), std::move(name)}); }
  void add(std::uint64_t line) {
    lines_.push_back(
        static_cast<std::uint32_t>(std::min<std::uint64_t>(line, std::numeric_limits<std::uint32_t>::max())));
  }

  /// Of a line in the file that is being read.
  [[nodiscard]] std::string of_line(std::uint64_t line) const {
    return files_.back().name + ":" + std::to_string(line);
  }

  [[nodiscard]] std::string of_packet(std::size_t packet) const {
    const auto file = std::ranges::upper_bound(files_, packet, {}, &File::first_packet) - 1;
    return file->name + ":" + std::to_string(lines_[packet]);
  }

 private:
  struct File {
    std::size_t first_packet;
    std::string name;
  };

  std::vector<File> files_;
  std::deque<std::uint32_t> lines_;
};

}  // namespace gfra::core
