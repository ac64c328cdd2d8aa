// STO. The inflow from storage is the volume that the cell held at the start of the step, less the
// volume at its end, over the step's length.
//
// With saturation s and thickness b, specific yield holds Sy * area * b * s. Elastic storage holds
// Ss * b * area times a pressure head: the head in a confined cell; s times the height of the head
// over the middle of the saturated part in a convertible one; and with SS_CONFINED_ONLY the height
// over the top alone. MODFLOW-NWT takes s times the change of the head.
#pragma once

#include <algorithm>

#include "aquifer/aquifer.hpp"
#include "aquifer/saturation.hpp"
#include "system/pass.hpp"

namespace aquifit {

template <class T>
T stored_pressure(const Model& model, Index cell, const T& head, const T& saturated) {
  const double top = model.cells.top[cell];
  if (model.ss_confined_only) return head >= top ? head - top : T(0);
  return saturated * (head - model.cells.bottom[cell] - saturated * (model.thickness(cell) / 2));
}

// The volume that a unit of Ss, or of Sy, stores for each unit of pressure head, or of saturation.
inline double capacity(const Model& model, Index cell, aquifer::Store store) {
  const bool per_area = store == aquifer::elastic && model.storage_coefficient;
  return model.cells.area[cell] * (per_area ? 1 : model.thickness(cell));
}

template <class Term>
void release(Index cell, aquifer::Store store, const ScalarOf<Term>& q, Term& term) {
  term.add(cell, q);
  term.record(Account{store}, q);
}

// Adds the storage of the cells from `first` up to `end`.
template <class Pass>
void add_storage(Pass& pass, Index first, Index end) {
  using namespace aquifer;
  const Conditions& conditions = pass.conditions;
  if (!conditions.time.transient) return;
  const Model& model = conditions.model;
  const double per_time = 1 / conditions.time.length;
  for (Index cell = std::max(first, 0); cell < std::min(end, model.cell_count()); ++cell) {
    if (!conditions.active(cell)) continue;
    pass.term(std::array{cell, previous(cell)}, [&](const auto& x, auto& term) {
      const auto rate =
          term.input(conditions.cells[ss], cell) * (capacity(model, cell, elastic) * per_time);
      if (!model.cells.convertible[cell]) return release(cell, elastic, rate * (x[1] - x[0]), term);

      const auto now = saturation(model, cell, x[0]), before = saturation(model, cell, x[1]);
      const auto fall = model.code == Code::nwt ? now * (x[1] - x[0])
                                                : stored_pressure(model, cell, x[1], before) -
                                                      stored_pressure(model, cell, x[0], now);
      release(cell, elastic, rate * fall, term);
      const auto yield = term.input(conditions.cells[sy], cell) *
                         (capacity(model, cell, specific_yield) * per_time);
      release(cell, specific_yield, yield * (before - now), term);
    });
  }
}

}  // namespace aquifit
