// The time column of a log. A number's unit, whether a counter wraps, and whether the day comes before the
// month may only be known once every row has been seen, so rows are kept as read and settled at the end.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "host/formats/numbers.hpp"
#include "host/logs/dates.hpp"
#include "host/logs/durations.hpp"
#include "host/logs/log_rows.hpp"
#include "host/logs/row_places.hpp"
#include "host/logs/zone_watch.hpp"

namespace gfra::core {

/// What the user said about the times.
struct TimeFormat {
  std::optional<TimeUnit> unit;
  std::optional<std::size_t> date_order;  ///< Of kDateOrders.
  std::optional<double> wrap;  ///< The period of a counter, in its own unit; zero if it does not wrap.
  std::string pattern = {};    ///< For strptime; empty to recognise the times.
};

/// A source is one file, or one folder of them. Its times have one form; another source's may have another.
class LogTimes {
 public:
  LogTimes(const TimeFormat& format, const std::vector<LogColumn>& columns, const RowPlaces& places,
           std::vector<std::string>& warnings);

  /// Keeps the row's time. False if it is none.
  bool add(const LogRow& row, NumberReader& numbers);

  /// Settles the unit and the wraps of the rows since the last call.
  void end_source(const std::string& name);

  /// Every time that was kept, in microseconds.
  std::vector<std::int64_t> finish();

  /// How the last source's times were read.
  [[nodiscard]] const std::string& description() const { return description_; }

 private:
  enum class Form : std::uint8_t { none, number, date, duration, time_of_day };

  /// What is known of the source that is being read.
  struct Source {
    Form form = Form::none;
    std::size_t first_packet = 0;
    /// Numbers as they were written; microseconds for the forms with no date.
    std::vector<double> values = {};
    bool compact_dates = false;  ///< Its numbers are dates such as 20240314090007.
    bool with_zone = false;
    bool without_zone = false;
    bool without_year = false;
  };

  /// A date that has several readings.
  struct OpenDate {
    std::size_t packet;
    std::array<std::int64_t, kDateOrderCount> readings;
  };

  [[noreturn]] void refuse_row(const LogRow& row, const std::string& problem) const;
  void set_form(Form form, const LogRow& row);
  bool add_value(Form form, double value, const LogRow& row);
  bool add_number(double number, const LogRow& row);
  bool add_time_value(const TimeValue& value, const LogRow& row);
  bool add_patterned(const LogRow& row);
  bool add_date(const Moment& moment, const LogRow& row);

  bool read_numbers_as_dates();
  bool read_numbers_as_serial_dates(const std::string& name);
  void unwrap_counter(double scale);
  void unwrap_midnights();
  TimeUnit infer_unit(const std::string& name);
  bool settle_values(const std::string& name);
  void settle_date_order();

  TimeFormat format_;
  std::optional<TimeUnit> given_unit_;  ///< By the user. Otherwise each source's heading may give one.
  bool one_column_;
  const RowPlaces& places_;
  std::vector<std::string>& warnings_;
  Source source_;
  std::vector<std::int64_t> times_;
  std::array<bool, kDateOrderCount> possible_orders_{};
  std::vector<OpenDate> open_dates_;
  std::string first_open_date_;
  std::optional<bool> since_1970_;  ///< Of the sources so far.
  std::string description_;
  ZoneWatch zones_;
};

}  // namespace gfra::core
