// Exact derivatives of a run's results by its parameters.
//
// An output is y = sum over steps of C x. With A, B and P of linearise.hpp, the tangent sweep goes
// forward with a right-hand side for each parameter,
//
//   A S = B S_before + P,        dy/dp = sum of C S,
//
// and the adjoint sweep goes backward with one for each output,
//
//   A' L = B_after L_after + C',  dy/dp = sum of L' P.
//
// Each step's matrix is factorised once, and a right-hand side costs nothing until it first acts.
#pragma once

#include <span>
#include <vector>

#include "flow/simulate.hpp"

namespace aquifit {

// One term of an output: weight times a column of the run's results at the end of a step.
struct Sample {
  Index output, step, column;
  double weight;
};

enum class Sweep { cheaper, tangent, adjoint };

// Fills `result`, outputs by parameters. Right-hand sides in flight take about `memory` bytes at
// most; more of them than that take further sweeps.
void jacobian(const Run& run, std::span<const Sample> samples, Index outputs, Sweep sweep,
              std::size_t memory, const Resources& resources, std::span<double> result);

}  // namespace aquifit
