// The barriers on a connection. hydchr is a barrier's conductivity over its thickness.
//
// A barrier is a resistance in series, 1/C = 1/C_aquifer + 1/(hydchr * face area). In MODFLOW 6, a
// negative hydchr instead multiplies the conductance by its size.
#pragma once

#include "system/pass.hpp"

namespace aquifit {

// In the standard formulation, a barrier beside a convertible cell is no part of the saturated
// conductance.
inline bool has_loose_barrier(const Conditions& conditions, Index connection) {
  const Model& model = conditions.model;
  const Connection& link = model.connections[connection];
  return conditions.first_barrier[connection] != kNone && !model.newton &&
         (model.cells.cell_type[link.first] || model.cells.cell_type[link.second]);
}

// MODFLOW's barriers take no ICELLTYPE above 1 for convertible, and are absent between such cells.
inline bool drains(const Model& model, Index cell) {
  return std::abs(model.cells.cell_type[cell]) == 1;
}

template <class T, class Term>
T behind_barriers(const Conditions& conditions, Index connection, T conductance, const T& face_area,
                  Term& term) {
  for (Index b = conditions.first_barrier[connection]; b != kNone;
       b = conditions.barriers[b].next) {
    const auto [stress, entry] = conditions.barriers[b].source;
    const T hydchr = term.input(stress->inputs[0], entry);
    if (hydchr > 0.0 || (hydchr < 0.0 && conditions.model.code != Code::mf6)) {
      const T barrier = hydchr * face_area;
      conductance = conductance * barrier / (conductance + barrier);
    } else {
      conductance = -hydchr * conductance;
    }
  }
  return conductance;
}

}  // namespace aquifit
