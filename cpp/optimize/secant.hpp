// The rank-three update of G, a secant model of the Jacobian (after Huang et al. 2020).
//
// A step s changed the residuals by y, of which E = y - G s is unexplained. Laid out in tables of
// times by wells, E has a leading singular part E1 = scores loadings', and a rest E2. Then
//
//   G += sum over j of Ej wj' / (wj's),   wj(l) = (corr(column l of G, Ej)^2 + 1e-3) metric(l) s(l)
//
// makes G s = y, and with the residuals r and their exact gradient g = J'r,
//
//   G += r (g - G'r)' / (r'r)
//
// makes G'r = g.
#pragma once

#include <span>
#include <vector>

#include "linalg/sparse.hpp"
#include "support/team.hpp"

namespace aquifit {

// The place of each observation. A place without one counts as 0. Tables share no row or column.
struct Tables {
  std::span<const Index> table, row, column;
};

struct Secant {
  std::span<const double> step, metric;         // by parameter
  std::span<const double> change;               // by observation
  std::span<const double> residuals, gradient;  // both empty without an adjoint
};

// G grew by left right', and E is the sum of the first two of `left`.
struct LowRank {
  std::vector<std::vector<double>> left, right;
  std::vector<Index> rank;  // by parameter: the part, 1 or 2, that its column resembles more
};

// `model` is G: observations by parameters.
LowRank update_secant(std::span<double> model, const Secant& secant, const Tables& tables,
                      Team& team);

}  // namespace aquifit
