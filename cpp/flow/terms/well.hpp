// WEL. Column: q. With AUTO_FLOW_REDUCE, pumping from a convertible cell fades as 3u^2 - 2u^3,
// where u runs from 0 at the cell's bottom to 1 at the given share of its thickness.
#pragma once

#include "flow/terms/saturation.hpp"
#include "flow/terms/term.hpp"

namespace aquifit {

template <class Pass>
void add_wells(const Conditions& conditions, const Stress& stress, Pass& pass) {
  const Model& model = conditions.model;
  for (Index i = 0; i < stress.size(); ++i) {
    const Index cell = stress.place(i);
    const double fade = stress.package->flow_reduction * model.thickness(cell);
    add_boundary(conditions, stress, i, cell, pass, [&](const auto& head, auto column) {
      const auto rate = column(0);
      if (fade == 0 || !model.cells.cell_type[cell] || rate * stress.scale(i) >= 0.0) return rate;
      return rate * smooth_step(conditions.lagged(head) - model.cells.bottom[cell], fade);
    });
  }
}

}  // namespace aquifit
