// Exact derivatives of a run's results by its parameters.
//
// An output is y = sum over steps of C x. With A, B and P of system/equations.hpp, the tangent
// sweep goes forward with a right-hand side for each parameter,
//
//   A S = B S_before + P,        dy/dp = sum of C S,
//
// and the adjoint sweep goes backward with one for each output,
//
//   A' L = B_after L_after + C',  dy/dp = sum of L' P.
//
// An observed flow may also read the state at the start of its step, which adds to the C of the
// step before. A right-hand side costs nothing until it first acts.
#pragma once

#include <memory>
#include <span>

#include "system/simulate.hpp"

namespace aquifit {

// One term of an output: weight times an unknown, or after them an observed flow, at the end of a
// step.
struct Sample {
  Index output, step, column;
  double weight;
};

enum class Direction { cheaper, tangent, adjoint };

struct SweepOptions {
  Direction direction;
  std::shared_ptr<const Symbolic> symbolic;  // null for multigrid
  double memory;                             // bytes for the factors and the right-hand sides
  // Single precision is tried for more solves times values of the factor than this, and is kept if
  // no row's error is more than this share of its largest entry.
  double much_work, allowed_error;
};

// Those of sweep.hpp; blocks are in double precision, or in single.
enum class Method { one_at_a_time, shifts, blocks, single_blocks };

// Fills `result`, outputs by parameters, by the method that is least work, and returns that.
Method jacobian(const Run& run, std::span<const Sample> samples, Index outputs,
                const SweepOptions& options, Team& team, std::span<double> result);

}  // namespace aquifit
