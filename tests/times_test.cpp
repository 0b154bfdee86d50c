// Times as logs spell them. The right values are from `date -u -d ... +%s`.

#include "host/logs/counter_wrap.hpp"
#include "host/logs/dates.hpp"
#include "host/logs/durations.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

constexpr std::int64_t kPiDay = 1'710'406'807'000'000;  // 2024-03-14 09:00:07 UTC.

std::optional<std::int64_t> reading(std::string_view text, std::size_t order = 0) {
  return parse_moment(text).value_or(Moment()).readings.at(order);
}

TEST(Dates, OneMomentInManySpellings) {
  for (const char* text : {"2024-03-14T09:00:07Z",
                           "20240314T090007Z",
                           "20240314 90007",
                           "20240314_090007",
                           "2024-03-14_09-00-07",
                           "2024 3 14 9 0 7",
                           "2024-074T09:00:07",
                           "2024074T090007Z",
                           "2024-W11-4T09:00:07",
                           "14.03.24 09:00:07",
                           "14-Mar-24 9:00:07 AM",
                           "[14/Mar/2024:10:00:07 +0100]",
                           "Thu Mar 14 10:00:07 CET 2024",
                           "Thu Mar 14 09:00:07 2024",
                           "Thu, 14 Mar 2024 09:00:07 GMT",
                           "March 14th, 2024 at 5:00:07 am EDT",
                           "Mar 14, 2024 @ 09:00:07.000",
                           "Thu Mar 14 2024 10:00:07 GMT+0100 (Central European Standard Time)",
                           "2024-03-14 10:00:07 +0100 CET m=+0.25",
                           "2024-03-14T10:00:07+01:00[Europe/Paris]",
                           "2024-03-14 10:00:07 Europe/Paris",
                           "2024-03-14 05:00:07 America/New_York",
                           "2024-03-14 14:30:07 IST",
                           "09:00:07 14/03/2024",
                           "2024-03-14 11:00:07 UTC+2"})
    EXPECT_EQ(reading(text), kPiDay) << text;
  EXPECT_EQ(reading("3/14/24 09:00:07", 1), kPiDay);
  EXPECT_EQ(reading("24-03-14 09:00:07", 2), kPiDay);
  EXPECT_EQ(reading("2024-03-14T09:00:07,25"), kPiDay + 250'000);
  EXPECT_EQ(reading("2024-07-14 11:00:07 Europe/Paris"), reading("2024-07-14T09:00:07Z"));
  EXPECT_EQ(parse_compact_date("20240314090007"), kPiDay);
  EXPECT_EQ(parse_compact_date("20240314090007250"), kPiDay + 250'000);
  EXPECT_EQ(parse_compact_date("2024031409"), kPiDay - 7'000'000);
}

TEST(Dates, ZonesKeepSummerTimeBeyondTheChangesThatTheirFilesList) {
  for (const auto& [local, utc] : {std::pair{"2050-07-01 12:00 Europe/Paris", "2050-07-01 10:00Z"},
                                   {"2050-01-01 12:00 Europe/Paris", "2050-01-01 11:00Z"},
                                   {"2050-07-01 12:00 Asia/Tokyo", "2050-07-01 03:00Z"}})
    EXPECT_EQ(parse_moment(local).value_or(Moment()).readings,
              parse_moment(utc).value_or(Moment{{0}}).readings)
        << local;
}

TEST(Dates, WhatIsNoDateIsNotRead) {
  for (const char* text :
       {"2023-02-29", "2023-366", "2024-03-14 25:00", "2024-03-14 09:00:07 XYZ", "2024-03-14 09:00:007",
        "2024-03-14 09:00:07 Europe/Nowhere", "14/13/2024", "soon", ""})
    EXPECT_FALSE(parse_moment(text)) << text;
  EXPECT_FALSE(parse_compact_date("1710406807000"));
  EXPECT_FALSE(parse_time_of_day("12:34.5"));
}

TEST(Durations, CarryTheirUnits) {
  for (const char* text : {"+3723.0s", "3723000 ms", "3.723e+12ns", "3723000000\u00B5s", "1h2m3s", "PT1H2M3S",
                           "P0DT1H2M3S", "62.05 min", "3723,0 seconds", "0 days 01:02:03", "1:02:03"})
    EXPECT_NEAR(parse_duration(text).value_or(0), 3723e6, 0.5) << text;
  EXPECT_EQ(parse_duration("1 day, 1:00:00"), parse_duration("25:00:00"));
  for (const char* text : {"7", "7 parsecs", "P1M", "s", ""}) EXPECT_FALSE(parse_duration(text)) << text;
}

TEST(Counters, UnwrapInEitherDirectionAndDespiteLateRows) {
  std::vector<double> truth{700, 850, 990, 1010, 995, 1200, 1400, 1600, 1800, 1950, 2100};
  for (int direction = 0; direction < 2; ++direction) {
    std::vector<double> counter = truth;
    for (double& time : counter) time = std::fmod(time, 1000);
    EXPECT_TRUE(find_wrap(counter, 1000));
    unwrap(counter, 1000);
    for (std::size_t row = 0; row < truth.size(); ++row)
      EXPECT_EQ(counter[row] - counter[0], truth[row] - truth[0]);
    std::ranges::reverse(truth);
  }
  EXPECT_FALSE(find_wrap(std::vector<double>{10, 900, 450, 20, 700, 300, 990, 5}, 1000));
}

}  // namespace
}  // namespace gfra::core
