// Time stepping in a reduced space.
#pragma once

#include <span>

#include "reduction/galerkin.hpp"
#include "system/simulate.hpp"

namespace aquifit {

// The tangent equations of system/equations.hpp, with S = V s (Siade, Putti and Yeh 2012, Water
// Resour. Res. 48):
//
//   V'A V s = V'B V s_before + V'P.
//
// A and B are projected again only when they change. For each step, `result` gets the derivatives
// of the run's watched columns by the parameters. They are not finite if V'A V is singular.
void step_tangent(const Run& run, const Tall& basis, std::span<double> result, Team& team);

// x = T x_before + g. `values` are by step; the first is the start, and the rest come as g.
void step_dense(const Tall& carry, std::span<double> values);

// Equations that a basis has uncoupled: z = decay z_before + gain f, from z = 0. `decay` and `gain`
// are steps by modes. `values` are steps by right-hand sides by modes; they come as f, and leave as
// z.
void step_modes(const Tall& decay, const Tall& gain, std::span<double> values);

}  // namespace aquifit
