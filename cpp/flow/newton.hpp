// The solution of one time step.
//
// Newton's method with a line search does most of the work. Its linear systems are solved only as
// far as the linearisation holds. Where it fails, two kinds of continuation lead to the same
// solution: from a blurred saturation, and through pseudo-time. In the standard formulation a step
// opens with Picard iterations, as in MODFLOW, because they decide which cells go dry.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "flow/passes.hpp"
#include "linalg/solver.hpp"

namespace aquifit {

class StepSolver {
 public:
  // Without a symbolic factorisation it uses multigrid.
  StepSolver(Conditions& conditions, std::shared_ptr<const Symbolic> symbolic, Team& team);

  // Writes the state at the end of the conditions' step, with NaN for the cells that are dry.
  // `guess` may have heads that are nearer than those at its start. Throws StepFailure.
  void solve(std::span<double> result, std::span<const double> guess);

  const Balance& balance() const { return balance_; }
  const LinearSolver& linear() const { return linear_; }
  int iterations() const { return iterations_; }

 private:
  // What an iteration expects of its step.
  struct Forecast {
    double size;
    double nonlinearity;  // the share of the residual that an exact linear solve would leave
  };
  struct Search {
    double norm;  // NaN if it failed
    bool full_step;
  };

  bool newton(int most_iterations, double tolerance);
  bool repeat_linear_step(double norm);
  bool sharpening();
  bool continuation();
  bool picard_then_newton();

  void restart();
  double measure();
  void linearise();
  double find_step(double reduction);
  Search line_search(double allowed);
  double limited(Index cell, double from, double to) const;
  double largest(std::span<const double> by_cell) const;
  bool balanced(double head_error) const;
  bool stable();
  bool dry_out();
  [[noreturn]] void fail();

  Conditions& conditions_;
  const Model& model_;
  Team& team_;
  LinearSolver linear_;
  Balance balance_;
  Derivatives derivatives_;
  Buffer<double> state_, step_, base_;
  Buffer<double> conductance_;  // by cell, when saturated
  Buffer<double> stiffness_;    // by cell: that, or the matrix's diagonal if it is larger
  std::vector<double> area_;    // by cell; a well has that of its cell
  std::vector<double> floor_;   // by cell: the bottom of its column
  double length_scale_ = 0;
  // Where the last step ended, and the version of its conduction; 0 once the heads have moved.
  const double* end_of_last_ = nullptr;
  int unmoved_ = 0;
  Forecast first_{};  // the first iteration of the last step
  // The length of the last step and the version of its conduction, if one iteration solved it.
  std::pair<double, int> linear_step_{};
  // Continuation adds pull * area * (anchor - head) to each cell's inflow.
  double pull_ = 0;
  Buffer<double> anchor_;
  int iterations_ = 0;
};

}  // namespace aquifit
