// One step of Algorithm 1 for one device. The host and a GPU thread both run this, in double precision and in
// the same order, so they train to the same bits.
#pragma once

#include <cmath>

#include "kernels/model/smoothed/simplex.hpp"
#include "kernels/model/training_views.hpp"

namespace gfra::core {

/// Adagrad divides a gradient by the root of the sum of its squares so far.
GFRA_PORTABLE double adagrad_ascent(double gradient, double& squares) {
  squares += gradient * gradient;
  return gradient / (sqrt(squares) + 1e-10);
}

/// `gradient[slot]` is the derivative by that slot's probability.
template <class Gradient, class Array>
GFRA_PORTABLE void step_slot_row(const AdagradView& state, u32 device, const Gradient& gradient,
                                 Array scratch) {
  double* const row = state.row(device);
  double* const squares = state.squares_of(device);
  const double step = state.step;
  const std::size_t slots = state.slots;
  for (std::size_t slot = 0; slot < slots; ++slot)
    row[slot] += step * adagrad_ascent(gradient[slot], squares[slot]);
  project_on_simplex(row, slots, scratch);
}

/// Returns the new power as a share of the most.
GFRA_PORTABLE float step_power(const AdagradView& state, u32 device, double by_log_power) {
  double& power = state.powers[device];
  if (state.moves_powers) {
    const double gradient = by_log_power / power * state.power_unit - state.l1;
    const double ascent = adagrad_ascent(gradient, state.squares_of(device)[state.slots]);
    power =
        clamp_to(power + state.power_unit * state.step * ascent, state.least_powers[device], state.max_power);
  }
  return static_cast<float>(power / state.max_power);
}

}  // namespace gfra::core
