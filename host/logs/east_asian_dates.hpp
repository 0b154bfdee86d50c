// Dates as they are written in Chinese, Japanese and Korean.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace gfra::core {

/// With the marks for the year, the month, the day, the weekday and the parts of the time respelt, as in
/// "2024-3-14 9:00:07 pm". Nothing if the text has no such marks, or has a month and no year.
std::optional<std::string> in_western_marks(std::string_view text);

}  // namespace gfra::core
