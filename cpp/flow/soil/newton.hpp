// The solution of one time step in soil, by Newton's method with a line search.
//
// The tangent of a soil's curves holds over a short range only: it has dry soil take no water, and
// saturated soil yield none. So a cell does not move by its share of the Newton step, but until its
// own storage and conduction have changed by what the tangent promised. Near the solution the two
// are the same. Ponds are solved for exactly, after each move.
#pragma once

#include <memory>
#include <span>

#include "flow/soil/equations.hpp"
#include "linalg/solver.hpp"

namespace aquifit {

class SoilSolver {
 public:
  // `symbolic` and `columns` are those of a RunRequest.
  SoilSolver(Conditions& conditions, std::shared_ptr<const Symbolic> symbolic, Index columns,
             Team& team);

  // Takes a guess to the state at the end of the conditions' step, and returns whether it got
  // there. The equations must know the step's start.
  bool solve(std::span<double> state);
  // Solves a step that a run has taken, from its start alone. Throws StepFailure.
  void repeat(std::span<double> state);
  // Names the cell that is most out of balance.
  [[noreturn]] void fail() const;

  SoilEquations& equations() { return equations_; }
  const Balance& balance() const { return balance_; }
  const LinearSolver& linear() const { return linear_; }
  int iterations() const { return iterations_; }

 private:
  struct Imbalance {
    double total;   // the sum of the cells' residuals, without their signs
    double excess;  // over what is allowed, in all or in the worst cell: solved at 1 or less
  };

  Imbalance measure(std::span<double> state);
  bool is_afloat(std::span<const double> state) const;
  Imbalance anchor(std::span<double> state);
  void move(std::span<double> state, double length);
  double moved(Index cell, double from, double step) const;

  Conditions& conditions_;
  const Model& model_;
  Team& team_;
  SoilEquations equations_;
  LinearSolver linear_;
  Balance balance_;
  Derivatives derivatives_;
  Buffer<double> step_, base_;
  int iterations_ = 0;
};

}  // namespace aquifit
