// The solution of one time step.
//
// Newton's method with a line search does most of the work. Where it fails, continuation follows
// the heads through pseudo-time to the same solution. In the standard formulation a step opens with
// Picard iterations, as in MODFLOW, because they decide which cells go dry.
#pragma once

#include <memory>
#include <span>
#include <stdexcept>
#include <vector>

#include "flow/passes.hpp"
#include "linalg/factor.hpp"
#include "support/parallel.hpp"

namespace aquifit {

struct StepFailure : std::runtime_error {
  StepFailure(const char* reason, Index worst_cell, double its_imbalance)
      : std::runtime_error(reason), cell(worst_cell), imbalance(its_imbalance) {}

  Index step = 0;
  Index cell;
  double imbalance;  // volume per time
};

class StepSolver {
 public:
  StepSolver(Conditions& conditions, std::shared_ptr<const Symbolic> symbolic,
             const Resources& resources);

  // Takes the state from a first guess to the solution, and marks the cells that dry in the
  // conditions. Throws StepFailure.
  void solve(std::vector<double>& state);

  const Balance& balance() const { return balance_; }
  int iterations() const { return iterations_; }
  int factorisations() const { return factor_.factorisations(); }

 private:
  bool newton(int most_iterations, double tolerance);
  bool continuation();
  bool picard_then_newton();

  double measure();
  void find_step();
  double line_search(double allowed);
  double limited(Index cell, double from, double to) const;
  bool balanced(double head_error) const;
  bool dry_out();
  [[noreturn]] void fail();

  Conditions& conditions_;
  const Model& model_;
  const Resources& resources_;
  Factor factor_;
  Balance balance_;
  Derivatives derivatives_;
  std::vector<double> state_, step_, base_;
  std::vector<double> conductance_;  // by cell, when saturated
  std::vector<double> floor_;        // by cell: the bottom of its column
  double length_scale_ = 0;
  bool any_can_dry_ = false;
  // Continuation adds pull * area * (anchor - head) to each cell's inflow.
  double pull_ = 0;
  std::vector<double> anchor_;
  int iterations_ = 0;
};

}  // namespace aquifit
