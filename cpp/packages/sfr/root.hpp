// The depth at which an equation of a reach holds.
#pragma once

#include <cmath>

#include "autodiff/dual.hpp"

namespace aquifit {

// Flow, leakage and evaporation fade to nothing below this depth, in any unit of length.
inline constexpr double kShallow = 1e-5;
// A channel that cannot carry its flow at this depth never will.
inline constexpr double kBottomless = 1e12;

struct Root {
  double value, slope;  // the slope is that of the imbalance
};

// Newton's method inside a bracket, for an imbalance that grows with the depth. The search comes
// from above, starting at `high`, which it first doubles as need be if `widen` is set.
template <class Imbalance>
Root find_root(Imbalance imbalance_at, double high, bool widen) {
  while (widen && high < kBottomless && imbalance_at(Dual<1>(high)) < 0.0) high *= 2;
  double low = 0, depth = high;
  for (int iteration = 0; iteration < 200; ++iteration) {
    const Dual<1> imbalance = imbalance_at(Dual<1>::variable(depth, 0));
    (imbalance.value < 0 ? low : high) = depth;
    const double slope = imbalance.slope[0], next = depth - imbalance.value / slope;
    if (slope > 0 && std::abs(next - depth) <= 1e-9 * depth) return {next, slope};
    if (high - low <= 1e-15 * high || high < 1e-15 * kShallow) return {depth, slope};
    depth = slope > 0 && next > low && next < high ? next : (low + high) / 2;
  }
  return {depth, 0};
}

// The root, with the derivatives that the implicit function theorem gives it.
template <class T, class Imbalance>
T with_slopes(const Root& root, Imbalance imbalance_at) {
  if constexpr (!std::is_same_v<T, double>)
    if (root.slope > 0) return imbalance_at(T(root.value)).chain(root.value, -1 / root.slope);
  return root.value;
}

}  // namespace aquifit
