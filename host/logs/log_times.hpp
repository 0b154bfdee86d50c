// The time column of one log. What a number's unit is, and whether the day comes first, may only
// be known when the whole file has been seen.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/formats/numbers.hpp"
#include "host/logs/dates.hpp"
#include "host/logs/log_rows.hpp"

namespace gfra::core {

struct TimeUnit {
  const char* symbol;
  double microseconds;
};

inline constexpr TimeUnit kTimeUnits[] = {{"s", 1e6}, {"ms", 1e3}, {"us", 1}, {"ns", 1e-3}};

class LogTimes {
 public:
  LogTimes(std::string file, std::string column, std::optional<TimeUnit> unit, DateOrder order)
      : file_(std::move(file)), column_(std::move(column)), unit_(unit), order_(order) {}

  /// Keeps the row's time. False if it is none.
  bool add(const LogRow& row, NumberReader& numbers);

  /// If dates were read before one showed their order: that order, to read the file again with.
  [[nodiscard]] std::optional<DateOrder> order_for_second_reading() const;

  /// Appends the times in microseconds, and says how they were read.
  std::string finish(std::vector<std::int64_t>& times, std::vector<std::string>& warnings) const;

  /// Whether the times count from 1970, and not from the start of the log.
  [[nodiscard]] bool absolute() const;

 private:
  [[nodiscard]] TimeUnit unit() const;
  [[nodiscard]] std::optional<TimeUnit> stated_unit() const;

  std::string file_;
  std::string column_;
  std::optional<TimeUnit> unit_;
  DateOrder order_;
  std::vector<double> numbers_;
  std::vector<std::int64_t> dates_;
  double least_ = 0;
  double most_ = 0;
  std::string first_ambiguous_;
  bool with_zone_ = false;
  bool without_zone_ = false;
};

}  // namespace gfra::core
