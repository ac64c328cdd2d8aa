// What the cells are made of: an aquifer, or soil. A medium has the terms for storage and for the
// flow between cells, and knows how to solve a step. The time loop and the sweeps serve any.
#pragma once

#include <memory>

#include "linalg/solver.hpp"
#include "system/equations.hpp"

namespace aquifit {

// How the linear systems of a run are solved.
struct SolverChoice {
  std::shared_ptr<const Symbolic> symbolic;  // null for multigrid
  Index columns = 0;        // of a section of soil, if a ColumnCycle may solve its systems
  Reserve reserve{};        // see LinearSolver::may_change
  int most_iterations = 0;  // in a whole run through an aquifer; 0 for no limit
  double head_error = 0;    // that multigrid may leave in a large aquifer, if more than its usual
};

class StepSolver {
 public:
  virtual ~StepSolver() = default;

  // Writes the state at the end of the conditions' step, with NaN for the cells that are dry.
  // `guess` may have heads that are nearer than those at its start. Throws StepFailure.
  virtual void solve(std::span<double> result, std::span<const double> guess) = 0;

  virtual const Balance& balance() const = 0;
  virtual const LinearSolver& linear() const = 0;
  virtual int iterations() const = 0;
};

class StepLineariser {
 public:
  virtual ~StepLineariser() = default;

  // Sets `by_state`, `forcing` and `flow_by_parameter`, at a solution of the conditions' step.
  virtual void linearise(std::span<const double> state, Linearisation& result, Team& team) = 0;
};

class Medium {
 public:
  virtual ~Medium() = default;

  virtual std::string name() const = 0;
  virtual Names inputs() const = 0;  // of the cells
  virtual Names stores() const = 0;  // the first terms of the budget
  // Throws unless the model has all that the medium reads.
  virtual void check(const Model& model) const = 0;

  // Both keep a reference to the conditions, and work on whatever step those are in.
  virtual std::unique_ptr<StepSolver> solver(Conditions& conditions, const SolverChoice& choice,
                                             Team& team) const = 0;
  virtual std::unique_ptr<StepLineariser> lineariser(const Conditions& conditions) const = 0;
};

}  // namespace aquifit
