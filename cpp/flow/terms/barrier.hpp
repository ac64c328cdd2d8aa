// HFB. Column: hydchr, the barrier's conductivity over its thickness.
//
// A barrier is a resistance in series, 1/C = 1/C_aquifer + 1/(hydchr * face area). A negative
// hydchr instead multiplies the conductance by its size.
#pragma once

#include "flow/terms/term.hpp"

namespace aquifit {

template <class T, class Pass>
T behind_barriers(const Conditions& conditions, Index connection, T conductance, const T& face_area,
                  Pass& pass) {
  for (Index b = conditions.first_barrier[connection]; b != kNone;
       b = conditions.barriers[b].next) {
    const auto [package, entry] = conditions.barriers[b].boundary;
    const T hydchr = pass.property(conditions.stresses[package].columns[0], entry);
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
