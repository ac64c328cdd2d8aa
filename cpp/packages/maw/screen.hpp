// The conductance between a multi-aquifer well and one of its cells (Langevin et al. 2017,
// Documentation for the MODFLOW 6 Groundwater Flow Model, chapter 7).
#pragma once

#include <algorithm>
#include <numbers>

#include "aquifer/aquifer.hpp"
#include "aquifer/saturation.hpp"
#include "system/pass.hpp"

namespace aquifit {

struct Screen {
  Index well, cell;
  double top, bottom;
  double skin_k, skin_radius;  // the first is the conductance, where that is specified
  double stretch;              // its length over its height, which is 1 unless it slants
};

struct Well {
  enum class Equation { specified, thiem, skin, cumulative, mean };
  double radius, bottom, initial_head;
  Equation equation;
};

// Thiem's resistance from the well to the cell's effective radius, or what a skin adds to it, or
// both. As in MODFLOW, it does not follow a conductivity that changes with time.
template <class Term>
auto full_screen_conductance(const Conditions& conditions, const Well& well, const Screen& screen,
                             Term& term) {
  using T = InputOf<Term>;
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

  T k = term.input(conditions.initial_cells[aquifer::k], cell);
  if (conditions.cells[aquifer::k22].given())
    k = sqrt(k * term.input(conditions.initial_cells[aquifer::k22], cell));
  T resistance = 0;
  if (well.equation != skin)
    resistance = std::log(std::sqrt(model.cells.area[cell] / (8 * pi)) / well.radius);
  if (well.equation != thiem)
    resistance = resistance + (k / screen.skin_k - 1) * std::log(screen.skin_radius / well.radius);
  if (!(resistance > 0.0))
    term.fail("the screen of a multi-aquifer well has no positive resistance", cell);
  return 2 * pi * length * k / resistance;
}

// In a convertible cell it falls with the wetted share of the screen: at the mean of the two heads
// in the standard formulation, and at the higher one in Newton's.
template <class T, class Term>
T screen_conductance(const Conditions& conditions, const Well& well, const Screen& screen,
                     const T& well_head, const T& cell_head, Term& term) {
  const Model& model = conditions.model;
  const T full = screen.stretch * full_screen_conductance(conditions, well, screen, term);
  if (!model.cells.cell_type[screen.cell]) return full;
  const T inside = std::max<T>(conditions.lagged(well_head) - screen.bottom, 0);
  const T outside = std::max<T>(conditions.lagged(cell_head) - screen.bottom, 0);
  const T height = model.newton ? std::max(inside, outside) : (inside + outside) / 2;
  return full * rounded_unit(height / (screen.top - screen.bottom), model.rounding);
}

// From the cell to the well. With FLOW_CORRECTION, the lower head counts as no lower than the
// screen.
template <class T>
T screen_head_difference(const Model& model, bool flow_correction, const Screen& screen,
                         const T& well_head, const T& cell_head) {
  const bool drained = well_head < screen.bottom ||
                       (cell_head < screen.bottom && model.cells.cell_type[screen.cell]);
  if (!flow_correction || !drained) return cell_head - well_head;
  return cell_head > well_head ? cell_head - screen.bottom : screen.bottom - well_head;
}

}  // namespace aquifit
