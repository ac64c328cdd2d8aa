// RCH. Column: recharge, in length per time. It falls through dry cells, unless FIXED_CELL is set.
#pragma once

#include "flow/terms/term.hpp"

namespace aquifit {

inline Index surface_cell(const Conditions& conditions, const Stress& stress, Index entry) {
  const Index cell = stress.place(entry);
  return stress.package->fixed_cell ? cell : conditions.highest_wet(cell);
}

template <class Pass>
void add_recharge(const Conditions& conditions, const Stress& stress, Pass& pass) {
  for (Index i = 0; i < stress.size(); ++i)
    add_boundary(conditions, stress, i, surface_cell(conditions, stress, i), pass,
                 [](const auto&, auto column) { return column(0); });
}

}  // namespace aquifit
