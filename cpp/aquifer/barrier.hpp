// The barriers on a connection. hydchr is a barrier's conductivity over its thickness.
//
// A barrier is a resistance in series, 1/C = 1/C_aquifer + 1/(hydchr * face area). A negative
// hydchr instead multiplies the conductance by its size.
#pragma once

#include "system/pass.hpp"

namespace aquifit {

template <class T, class Term>
T behind_barriers(const Conditions& conditions, Index connection, T conductance, const T& face_area,
                  Term& term) {
  for (Index b = conditions.first_barrier[connection]; b != kNone;
       b = conditions.barriers[b].next) {
    const auto [stress, entry] = conditions.barriers[b].source;
    const T hydchr = term.input(stress->inputs[0], entry);
    if (hydchr > 0.0) {
      const T barrier = hydchr * face_area;
      conductance = conductance * barrier / (conductance + barrier);
    } else {
      conductance = -hydchr * conductance;
    }
  }
  return conductance;
}

}  // namespace aquifit
