// EVT. Columns: surface, rate, depth, petm0, and then (pxdp, petm) for each break point.
//
// The loss is rate times a share that runs in straight lines through the break points: from petm0
// at and above the surface, through petm at pxdp * depth below it, to 0 at the extinction depth.
#pragma once

#include "flow/terms/recharge.hpp"

namespace aquifit {

template <class T, class Column>
T evapotranspiration(const T& head, Column column, int columns) {
  const T below_surface = column(0) - head, rate = column(1), extinction = column(2);
  T upper_depth = 0, upper_share = column(3);
  if (below_surface <= 0.0) return rate * upper_share;
  if (below_surface >= extinction) return 0;
  for (int c = 4;; c += 2) {
    const T depth = c < columns ? column(c) * extinction : extinction;
    const T share = c < columns ? column(c + 1) : T(0);
    if (c == columns || below_surface <= depth)
      return rate *
             (share + (upper_share - share) * (depth - below_surface) / (depth - upper_depth));
    upper_depth = depth;
    upper_share = share;
  }
}

template <class Pass>
void add_evapotranspiration(const Conditions& conditions, const Stress& stress, Pass& pass) {
  for (Index i = 0; i < stress.size(); ++i)
    add_boundary(conditions, stress, i, surface_cell(conditions, stress, i), pass,
                 [&](const auto& head, auto column) {
                   return -evapotranspiration(head, column, count(stress.columns));
                 });
}

}  // namespace aquifit
