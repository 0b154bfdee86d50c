// A simulator's text as a table of cells, whether it is delimited, printed between bars, or JSON.
#pragma once

#include "host/formats/sheet.hpp"

namespace gfra::core {

struct CurveTable {
  Row names = {};     ///< Empty if it has no headings.
  std::string place;  ///< Of those.
  std::vector<Row> rows = {};
  std::vector<std::string> places = {};  ///< By row.
  char delimiter = ',';
  std::string notes = {};  ///< The text that is no part of it.
};

TableLimit curve_limit();

CurveTable read_curve_table(ByteSource source);

}  // namespace gfra::core
