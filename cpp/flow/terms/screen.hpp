// The conductance between a multi-aquifer well and one of its cells (Langevin et al. 2017,
// Documentation for the MODFLOW 6 Groundwater Flow Model, chapter 7).
#pragma once

#include <algorithm>
#include <numbers>

#include "flow/terms/saturation.hpp"
#include "flow/terms/term.hpp"

namespace aquifit {

// Thiem's resistance from the well to the cell's effective radius, or what a skin adds to it, or
// both.
template <class Pass>
auto full_screen_conductance(const Conditions& conditions, const Well& well, const Screen& screen,
                             Pass& pass) {
  using T = decltype(pass.property(conditions.k, 0));
  using enum Well::Equation;
  constexpr double pi = std::numbers::pi;
  const Model& model = conditions.model;
  const Index cell = screen.cell;
  if (well.equation == specified) return T(screen.skin_k);
  const bool whole =
      screen.top == model.cells.top[cell] && screen.bottom == model.cells.bottom[cell];
  const double length = (screen.top - screen.bottom) * (whole ? model.fixed_saturation(cell) : 1);
  if (well.equation == mean)
    return T(pi * screen.skin_k * length * (screen.skin_radius + well.radius) /
             (screen.skin_radius - well.radius));

  T k = pass.property(conditions.k, cell);
  if (model.cells.k22.base) k = root(k * pass.property(conditions.k22, cell));
  T resistance = 0;
  if (well.equation != skin)
    resistance = std::log(std::sqrt(model.cells.area[cell] / (8 * pi)) / well.radius);
  if (well.equation != thiem)
    resistance = resistance + (k / screen.skin_k - 1) * std::log(screen.skin_radius / well.radius);
  if (!(resistance > 0.0))
    throw StepFailure("the screen of a multi-aquifer well has no positive resistance", cell, 0);
  return 2 * pi * length * k / resistance;
}

// In a convertible cell it falls with the wetted share of the screen: at the mean of the two heads
// in the standard formulation, and at the higher one in Newton's.
template <class T, class Pass>
T screen_conductance(const Conditions& conditions, const Well& well, const Screen& screen,
                     const T& well_head, const T& cell_head, Pass& pass) {
  const Model& model = conditions.model;
  const T full = full_screen_conductance(conditions, well, screen, pass);
  if (!model.cells.cell_type[screen.cell]) return full;
  const T inside = std::max<T>(conditions.lagged(well_head) - screen.bottom, 0);
  const T outside = std::max<T>(conditions.lagged(cell_head) - screen.bottom, 0);
  const T height = model.newton ? std::max(inside, outside) : (inside + outside) / 2;
  return full * rounded_unit(height / (screen.top - screen.bottom), model.rounding);
}

// From the cell to the well. With FLOW_CORRECTION, the lower head counts as no lower than the
// screen.
template <class T>
T screen_head_difference(const Model& model, const WellField& field, const Screen& screen,
                         const T& well_head, const T& cell_head) {
  const bool drained = well_head < screen.bottom ||
                       (cell_head < screen.bottom && model.cells.cell_type[screen.cell]);
  if (!field.flow_correction || !drained) return cell_head - well_head;
  return cell_head > well_head ? cell_head - screen.bottom : screen.bottom - well_head;
}

}  // namespace aquifit
