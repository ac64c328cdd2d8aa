// The solution of one time step.
//
// Newton's method does most of the work. Its linear systems are solved only as far as the
// linearisation holds. It first takes whole steps, and mends them cell by cell: see relaxation.hpp.
// Where that fails, it searches along each step. After that, two kinds of continuation lead to the
// same solution: from a smoothed saturation, and through pseudo-time. In the standard formulation a
// step opens with Picard iterations, as in MODFLOW, because they decide which cells go dry.
#pragma once

#include <cmath>
#include <memory>
#include <span>
#include <vector>

#include "aquifer/equations.hpp"
#include "aquifer/relaxation.hpp"
#include "system/medium.hpp"

namespace aquifit {

class AquiferSolver : public StepSolver {
 public:
  AquiferSolver(Conditions& conditions, const SolverChoice& choice, Team& team);

  void solve(std::span<double> result, std::span<const double> guess) override;

  const Balance& balance() const override { return balance_; }
  const LinearSolver& linear() const override { return linear_; }
  int iterations() const override { return iterations_; }

 private:
  static constexpr double kTolerance = 1e-10;  // the last step, as a share of the length scale
  static constexpr int kNewtonIterations = 40;

  // What an iteration expects of its step.
  struct Forecast {
    double size;
    double nonlinearity;  // the share of the residual that an exact linear solve would leave
  };
  struct Search {
    double norm;  // NaN if it failed
    bool full_step;
  };

  enum class Control { search, mend };

  bool newton(int most_iterations, double tolerance, Control control = Control::search);
  bool repeat_linear_step(double norm);
  bool homotopy();
  bool pseudo_transient();
  bool picard_then_newton();

  void restart();
  double measure();
  void linearise(double reach = INFINITY);
  double find_step(double reduction);
  Search line_search(double allowed);
  Search whole_step(bool calm, bool thorough);
  double limited(Index cell, double from, double to) const;
  double largest(std::span<const double> by_cell) const;
  bool balanced(double head_error) const;
  bool closed(double heads) const;
  bool stable();
  bool dry_out();
  [[noreturn]] void fail();

  Conditions& conditions_;
  const Model& model_;
  Team& team_;
  AquiferEquations equations_;
  LinearSolver linear_;
  Relaxation relaxation_;
  Balance balance_;
  Derivatives derivatives_;
  Buffer<double> state_, step_, base_;
  Buffer<double> conductance_;  // by cell, when saturated
  Buffer<double> stiffness_;    // by cell: that, or the matrix's diagonal if it is larger
  std::vector<double> area_;    // by head; that of a package has the area of its entry's cell
  std::vector<double> floor_;   // by cell: the bottom of its column
  int conductance_version_ = 0;
  double length_scale_ = 0, elevation_ = 0;  // the mean thickness; the largest top or bottom
  double relief_ = 0;                        // from the lowest bottom to the highest top
  // Where the last step ended, and the version of its conduction; 0 once the heads have moved.
  const double* end_of_last_ = nullptr;
  int unmoved_ = 0;
  Forecast first_{};        // the first iteration of the last step
  double surprise_ = 1;     // how many times longer its second was than the residual foretold
  bool transient_ = false;  // the last step
  // The length of the last step and the version of its conduction, if one iteration solved it.
  std::pair<double, int> linear_step_{};
  // The pseudo-transient term adds pseudo_storage * area * (anchor - head) to each cell's inflow.
  double pseudo_storage_ = 0;
  Buffer<double> anchor_;
  int iterations_ = 0, most_iterations_;
  double head_error_;
};

}  // namespace aquifit
