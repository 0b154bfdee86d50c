// Which device each row of a log is from.
#pragma once

#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "host/logs/log_rows.hpp"
#include "host/logs/row_places.hpp"

namespace gfra::core {

/// An id of several columns is their texts with a slash between each two. A slash or a backslash within one
/// has a backslash before it. This is the identity of such an id, which is that of its parts.
std::string device_identity(std::string_view id, std::size_t columns);

/// Devices are numbered as they are met, until `sort` gives their order.
class LogDevices {
 public:
  LogDevices(const RowPlaces& places, std::vector<std::string>& warnings)
      : places_(places), warnings_(warnings) {}

  /// Whether the row names one. It is then the one that `add` counts.
  bool find(const LogRow& row);

  /// Counts the row that was last found as this packet, and returns its device.
  std::uint32_t add(const LogRow& row, std::size_t packet);

  struct Sorted {
    std::vector<std::string> ids;       ///< Each in its most frequent spelling.
    std::vector<std::uint32_t> places;  ///< By the number that `add` gave.
  };

  /// Nothing depends on the order of the rows. Warns of ids that may be one device, or none.
  Sorted sort();

 private:
  struct Spelling {
    std::uint32_t device;
    std::uint64_t rows;
  };

  std::uint32_t meet(const LogRow& row, std::size_t packet);
  void warn_of_like_ids(const Sorted& sorted, const std::vector<std::uint32_t>& devices);
  void warn_of_zeros(const Sorted& sorted, const std::vector<std::uint32_t>& devices);

  const RowPlaces& places_;
  std::vector<std::string>& warnings_;
  std::unordered_map<std::string, Spelling> spellings_;
  std::unordered_map<std::string, std::uint32_t> by_identity_;
  std::vector<std::size_t> first_packets_;  ///< By device.
  std::size_t columns_ = 1;
  std::string id_;             ///< Of the row that was last found.
  Spelling* known_ = nullptr;  ///< Null if that spelling is new.
  bool warned_of_code_page_ = false;
  bool warned_of_missing_part_ = false;
};

}  // namespace gfra::core
