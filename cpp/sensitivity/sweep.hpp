// What the three ways to sweep have in common.
//
// A *side* is what has a right-hand side: a parameter in a tangent sweep, an output in an adjoint
// one. The others are the *readers*.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "sensitivity/jacobian.hpp"
#include "sensitivity/linearise.hpp"

namespace aquifit {

// What all sides need for one step.
struct Stage {
  Index step = kNone;
  Linearisation linear;
  SparseRows observed;  // C: outputs by unknowns
};

struct Sweep {
  Index direction() const { return adjoint ? -1 : 1; }
  const SparseRows& sources(const Stage& s) const {
    return adjoint ? s.observed : s.linear.forcing;
  }
  const SparseRows& readers(const Stage& s) const {
    return adjoint ? s.linear.forcing : s.observed;
  }
  double& entry(Index side, Index reader) const {
    const std::size_t output = adjoint ? side : reader, parameter = adjoint ? reader : side;
    return result[output * run.model->parameters + parameter];
  }
  // Adds to a derivative; where the sides are mixed, to that of the mixture.
  void add(Index side, Index reader, double value) const {
    if (mixture.empty())
      entry(side, reader) += value;
    else
      result[reader] += mixture[side] * value;
  }
  // Calls take(sides) for so many at a time.
  template <class Take>
  void in_batches(std::size_t batch, Take take) const {
    for (std::size_t first = 0; first < sides.size(); first += batch)
      take(std::span(sides).subspan(first, std::min(batch, sides.size() - first)));
  }
  // The derivatives of these samples' outputs by the unknowns.
  SparseRows weights_of(std::span<const Sample> terms, Index rows,
                        const Linearisation& linear) const;
  // Sets the stage's C, once it is linearised.
  void observe(Stage& stage) const;
  // A gauged flow also changes with its own conductance, at given heads.
  void add_direct_effects(const Stage& stage, std::span<const Index> swept) const;

  const Run& run;
  const SweepOptions& options;
  Team& team;
  std::span<double> result;
  Index outputs;
  std::vector<std::vector<Sample>> samples;  // by step
  bool adjoint = false;
  std::vector<Index> sides{};  // those that start first come first
  std::vector<Index> start{};  // by side: the step in which it first acts
  // By side. If given, sweep_singly solves for this sum of them, and the result is by reader.
  std::vector<double> mixture{};
  Index last = 0;  // the step that all end with
};

// Factorises the matrix of each step, and takes blocks of sides through the factors.
template <class T>
void sweep_in_blocks(const Sweep& sweep);

// Solves for one side after another, as the simulation does: for a few sides, or with multigrid.
void sweep_singly(const Sweep& sweep);

// An adjoint sweep for a model whose matrices stay the same after the first step. Outputs that
// differ in their time alone then have the same solution, shifted, and so share one side.
// Does nothing, and returns false, unless that holds and takes fewer than `rival` solves.
bool sweep_with_shifts(const Sweep& sweep, double rival);

}  // namespace aquifit
