// Which row of a user's file is which device. Rows get sorted and filtered in spreadsheets, so a column of
// ids counts for more than the order of the rows.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/formats/number_table.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::core {

/// If the ids are the numbers from 0, or from 1, once each: by device, its row.
std::optional<std::vector<u32>> rows_by_number(std::span<const std::string> ids);

/// By device, its row. Ids are matched to the devices' `names` if there are any, and otherwise taken as
/// their numbers. Failing both, rows keep their order, with a warning if that is in doubt.
/// Refuses ids that name some of the devices and not others. `place` names a row in a message.
std::vector<u32> rows_by_device(std::span<const std::string> ids, std::span<const std::string> names,
                                const std::function<std::string(std::size_t row)>& place,
                                std::vector<std::string>& warnings);

/// Puts a table's rows in the order of the scenario's devices, and hands its warnings to the scenario.
/// If the devices have no names yet, the table's ids become them.
void order_by_device(NumberTable& table, Scenario& scenario);

/// A table of one column, with a row for each device, from the list in the field or the file that it names.
/// `devices` is how many rows to expect, if that is known.
NumberTable read_device_column(const Field& field, Range range, std::optional<u32> devices,
                               Scenario& scenario, Monitor& monitor);

}  // namespace gfra::core
