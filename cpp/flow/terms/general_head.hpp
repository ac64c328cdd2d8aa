// GHB. Columns: bhead, cond. Inflow is cond * (bhead - head).
#pragma once

#include "flow/terms/term.hpp"

namespace aquifit {

template <class Pass>
void add_general_heads(const Conditions& conditions, const Stress& stress, Pass& pass) {
  for (Index i = 0; i < stress.size(); ++i)
    add_boundary(conditions, stress, i, stress.place(i), pass, [](const auto& head, auto column) {
      const auto outside = column(0);
      return column(1) * (outside - head);
    });
}

}  // namespace aquifit
