// The rows of one packet log, CSV or JSON Lines, streamed as the three texts that matter.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "host/base/files.hpp"

namespace gfra::core {

struct LogColumns {
  std::string time;
  std::string device;
  std::string level;  ///< Empty if there is none.
};

struct LogRow {
  std::uint64_t line = 0;
  std::string time;
  std::string device;
  std::string level;
  const char* flaw = nullptr;  ///< Why the row could not be cut into fields.
  char delimiter = ',';
  bool guessed_code_page = false;
};

/// A column is matched whatever its letter case and spacing. In JSON it may be a path, as in a[0].b.
void for_each_log_row(const fs::path& path, const LogColumns& columns,
                      const std::function<void(const LogRow&)>& visit);

}  // namespace gfra::core
