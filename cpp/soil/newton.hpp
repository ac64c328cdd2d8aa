// The solution of one time step in soil, by Newton's method with a line search.
//
// The tangent of a soil's curves holds over a short range only: it has dry soil take no water, and
// saturated soil yield none. So a cell does not move by its share of the Newton step, but until its
// own storage and conduction have changed by what the tangent promised. Near the solution the two
// are the same. Ponds are solved for exactly, after each move.
#pragma once

#include <memory>
#include <span>

#include "soil/equations.hpp"

namespace aquifit {

class SoilSolver : public StepSolver {
 public:
  SoilSolver(Conditions& conditions, const SolverChoice& choice, Team& team);

  // Takes a guess to the state at the end of the conditions' step, and returns whether it got
  // there. The equations must know the step's start.
  bool improve(std::span<double> state);
  // It needs no guess.
  void solve(std::span<double> state, std::span<const double>) override;
  // Names the cell that is most out of balance.
  [[noreturn]] void fail() const;

  SoilEquations& equations() { return equations_; }
  const Balance& balance() const override { return balance_; }
  const LinearSolver& linear() const override { return linear_; }
  int iterations() const override { return iterations_; }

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
