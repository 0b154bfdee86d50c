// The values along one key of a grid: a list, or a range such as { from = 0, to = 15, step = 3 }.
#pragma once

#include "host/formats/field.hpp"

namespace gfra::core {

bool is_range(const Field& field);

/// The range's values, in a list. `key` says whether they have to be whole numbers.
Json range_values(const Field& range, const std::string& key);

}  // namespace gfra::core
