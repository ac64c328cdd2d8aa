// DRN. Columns: elev, cond, and the depth of AUXDEPTHNAME. Outflow is cond * (head - elev), where
// that is positive.
//
// With a depth, the drain starts at the lower of elev and elev + depth, and its conductance grows
// to cond at the higher one: as u in the standard formulation, as 2u^2 - u^3 in Newton's.
#pragma once

#include "flow/terms/term.hpp"

namespace aquifit {

template <class Pass>
void add_drains(const Conditions& conditions, const Stress& stress, Pass& pass) {
  for (Index i = 0; i < stress.size(); ++i)
    add_boundary(conditions, stress, i, stress.place(i), pass,
                 [&]<class T>(const T& head, auto column) -> T {
                   const double depth = stress.columns[2][i];
                   const T start = column(0) + std::min(depth, 0.0);
                   if (head <= start) return 0;
                   const T inflow = column(1) * (start - head);
                   if (depth == 0) return inflow;
                   const T u = clamp_unit((conditions.lagged(head) - start) / std::abs(depth));
                   return inflow * (conditions.model.newton ? u * u * (2 - u) : u);
                 });
}

}  // namespace aquifit
