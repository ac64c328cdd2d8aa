// STO. The inflow from storage is the volume that the cell held at the start of the step, less the
// volume at its end, over the step's length.
//
// With saturation s and thickness b, specific yield holds Sy * area * b * s. Elastic storage holds
// Ss * b * area times a pressure head: the head in a confined cell; s times the height of the head
// over the middle of the saturated part in a convertible one; and with SS_CONFINED_ONLY the height
// over the top alone. MODFLOW-NWT takes s times the change of the head.
#pragma once

#include <algorithm>

#include "flow/terms/saturation.hpp"
#include "flow/terms/term.hpp"

namespace aquifit {

template <class T>
T stored_pressure(const Model& model, Index cell, const T& head, const T& saturated) {
  const double top = model.cells.top[cell];
  if (model.ss_confined_only) return head >= top ? head - top : T(0);
  return saturated * (head - model.cells.bottom[cell] - saturated * (model.thickness(cell) / 2));
}

// Of the cells from `first` up to `end`.
template <class Pass>
void add_storage(const Conditions& conditions, Pass& pass, Index first, Index end) {
  if (!conditions.time.transient) return;
  const Model& model = conditions.model;
  const double per_time = 1 / conditions.time.length;
  for (Index cell = first; cell < std::min(end, model.cell_count()); ++cell) {
    if (!conditions.active(cell)) continue;
    pass.term(std::array{cell, kPrevious}, [&](const auto& x) {
      const double rate = model.cells.area[cell] * per_time, thickness = model.thickness(cell);
      const auto elastic = pass.property(conditions.ss, cell) *
                           (model.storage_coefficient ? rate : rate * thickness);
      if (!model.cells.convertible[cell])
        return pass.release(cell, Storage::elastic, elastic * (x[1] - x[0]));

      const auto now = saturation(model, cell, x[0]), before = saturation(model, cell, x[1]);
      const auto fall = model.code == Code::nwt ? now * (x[1] - x[0])
                                                : stored_pressure(model, cell, x[1], before) -
                                                      stored_pressure(model, cell, x[0], now);
      pass.release(cell, Storage::elastic, elastic * fall);
      pass.release(cell, Storage::specific_yield,
                   pass.property(conditions.sy, cell) * (rate * thickness) * (before - now));
    });
  }
}

}  // namespace aquifit
