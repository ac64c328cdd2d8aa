// RIV. Columns: stage, cond, rbot. Inflow is cond * (stage - head); a head under rbot counts as
// rbot.
#pragma once

#include <algorithm>

#include "flow/terms/term.hpp"

namespace aquifit {

template <class Pass>
void add_rivers(const Conditions& conditions, const Stress& stress, Pass& pass) {
  for (Index i = 0; i < stress.size(); ++i)
    add_boundary(conditions, stress, i, stress.place(i), pass, [](const auto& head, auto column) {
      const auto stage = column(0), conductance = column(1), bed = column(2);
      return conductance * (stage - std::max(bed, head));
    });
}

}  // namespace aquifit
