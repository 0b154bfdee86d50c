#include "host/base/error.hpp"
#include "host/cli/invocation.hpp"
#include "host/formats/numbers.hpp"
#include "host/report/figures.hpp"

namespace gfra::core {

int run_plot(Invocation& call) {
  const Arguments& arguments = call.arguments;
  static_cast<void>(arguments.required("output"));
  const std::string& input = arguments.operands()[0];
  Table table = Table::read(input);
  for (const auto& [key, value] : arguments.assignments("where")) {
    if (!table.has(key))
      refuse("--where {}: not a column of {}; {}", shown(key), input, suggestion(key, table.columns()));
    const std::optional<double> number = parse_plain_number(value);
    table =
        table.where(key, number && table.at(0, key).number ? TableCell::of(*number) : TableCell::of(value));
    if (table.rows() == 0) refuse("--where {}={}: no row of {} has that value", key, shown(value), input);
  }
  call.protect(input);
  const fs::path output = call.figure_file("output").value_or("");
  try {
    if (table.has("scenario") && !arguments.has("x") && !arguments.has("y")) {
      draw_comparison(table, output);
    } else {
      draw_curves(table, {arguments.text("x").value_or(""), arguments.text("y").value_or(Axes().y)}, output);
    }
  } catch (const InputError& error) {
    refuse("{}: {}", input, error.what());
  }
  call.print({{{"figure", output.string()}}, ""});
  return 0;
}

}  // namespace gfra::core
