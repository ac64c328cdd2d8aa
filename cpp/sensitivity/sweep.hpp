// What the three ways to sweep have in common.
//
// A tangent sweep has a right-hand side (`rhs`) for each parameter, and an *output row* for each
// output, whose product with a solution is a derivative. In an adjoint sweep the two change places.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "sensitivity/jacobian.hpp"
#include "sensitivity/linearise.hpp"

namespace aquifit {

// What all right-hand sides need for one step.
struct Stage {
  Index step = kNone;
  Linearisation linear;
  // Outputs by unknowns: C, and the same for the state at the start, which mostly has no rows.
  SparseRows observed, observed_before;
};

struct Sweep {
  Index direction() const { return adjoint ? -1 : 1; }
  const SparseRows& sources(const Stage& s) const {
    return adjoint ? s.observed : s.linear.forcing;
  }
  const SparseRows& output_rows(const Stage& s) const {
    return adjoint ? s.linear.forcing : s.observed;
  }
  double& entry(Index rhs, Index row) const {
    const std::size_t output = adjoint ? rhs : row, parameter = adjoint ? row : rhs;
    return result[output * run.model->parameters + parameter];
  }
  // Adds to a derivative; where the right-hand sides are mixed, to that of the mixture.
  void add(Index rhs, Index row, double value) const {
    if (mixture.empty())
      entry(rhs, row) += value;
    else
      result[row] += mixture[rhs] * value;
  }
  // Calls take(batch) for so many right-hand sides at a time.
  template <class Take>
  void in_batches(std::size_t batch, Take take) const {
    for (std::size_t first = 0; first < order.size(); first += batch)
      take(std::span(order).subspan(first, std::min(batch, order.size() - first)));
  }
  // The derivatives of these samples' outputs by the unknowns.
  SparseRows weights_of(std::span<const Sample> terms, Index rows,
                        const Linearisation& linear) const;
  // Sets what the stage observes, once it is linearised.
  void observe(Stage& stage) const;
  // An observed flow also changes with its own conductance, at given heads.
  void add_direct_effects(const Stage& stage, std::span<const Index> batch) const;

  const Run& run;
  const SweepOptions& options;
  Team& team;
  std::span<double> result;
  Index outputs;
  std::vector<std::vector<Sample>> samples;  // by step
  bool adjoint = false;
  std::vector<Index> order{};  // the right-hand sides, of which those that start first come first
  std::vector<Index> start{};  // by right-hand side: the step in which it first acts
  // By right-hand side. If given, sweep_one_at_a_time solves for this sum of them, and the result
  // is by output row.
  std::vector<double> mixture{};
  Index last = 0;  // the step that all end with
};

// Thrown by the sweeps that take many right-hand sides through factors, if those are inaccurate.
struct UnstableFactors {};

// Factorises, and throws UnstableFactors unless the factors solve a trial system.
void factorise_checked(Factor<double>& factor, const Pattern& pattern,
                       std::span<const double> matrix, Team& team);

// Factorises the matrix of each step, and takes blocks of right-hand sides through the factors.
template <class T>
void sweep_in_blocks(const Sweep& sweep);

// Solves as the simulation does, and checks each solution: for a few right-hand sides, with
// multigrid, or where the factors alone are inaccurate.
void sweep_one_at_a_time(const Sweep& sweep);

// An adjoint sweep for a model whose matrices stay the same after the first step. Outputs that
// differ in their time alone then have the same solution, shifted, and so share a right-hand side.
// Does nothing, and returns false, unless that holds and takes fewer than `rival` solves.
bool sweep_with_shifts(const Sweep& sweep, double rival);

}  // namespace aquifit
