// Time stepping in a reduced space.
#pragma once

#include <span>

#include "flow/simulate.hpp"
#include "reduction/galerkin.hpp"

namespace aquifit {

// The tangent equations of linearise.hpp, with S = V s (Siade, Putti and Yeh 2012, Water Resour.
// Res. 48):
//
//   V'A V s = V'B V s_before + V'P.
//
// A and B are projected again only when they change. For each step, `result` gets the derivatives
// of the run's watched columns by the parameters. They are not finite if V'A V is singular.
void step_tangent(const Run& run, const Tall& basis, std::span<double> result, Team& team);

// Implicit steps of a small dense system, from x = 0: (K + rate M) x = rate M x_before + f. It is
// factorised whenever the rate changes. `values` are by step; they come as f, and leave as x.
void step_dense(const Tall& conduction, const Tall& storage, std::span<const double> rate,
                std::span<double> values);

// Equations that a basis has uncoupled: z = decay z_before + gain f, from z = 0. `decay` and `gain`
// are steps by modes. `values` are steps by sides by modes; they come as f, and leave as z.
void step_modes(const Tall& decay, const Tall& gain, std::span<double> values);

}  // namespace aquifit
