// Solves a run of systems whose matrices change little from one to the next.
//
// A factorisation or a multigrid hierarchy of an earlier matrix preconditions the generalised
// conjugate residual method (Eisenstat, Elman and Schultz 1983, SIAM J. Numer. Anal. 20). It is
// renewed once its age has cost as many iterations as renewing it would. Costs are counted and not
// timed, so a run repeats exactly.
//
// Residuals are measured over the diagonal, which makes them heads.
#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <variant>

#include "linalg/columns.hpp"
#include "linalg/factor.hpp"
#include "linalg/multigrid.hpp"

namespace aquifit {

// The largest change of a row of A or b, relative to the rows' sizes, that makes x solve A x = b.
double backward_error(const Pattern& pattern, std::span<const double> values,
                      std::span<const double> x, std::span<const double> b, Team& team);
// A direct solve with a larger one is not to be trusted.
inline constexpr double kMostBackwardError = 1e-9;

// What a factorisation costs, in solves with it.
double factorisation_cost(const Symbolic& symbolic);

// Makes the symbolic factorisation when it is needed after all. Null if it would not fit the
// memory.
using Reserve = std::function<std::shared_ptr<const Symbolic>()>;

class LinearSolver {
 public:
  // Without a symbolic factorisation it uses multigrid, on the first `heads` unknowns.
  LinearSolver(const Pattern& pattern, std::shared_ptr<const Symbolic> symbolic, Index heads,
               Team& team);

  // Tells it that the matrix is that of a vertical section. It then tries a ColumnCycle first.
  void use_columns(Index rows, Index columns) { columns_.emplace(pattern_, rows, columns); }

  // Unless this is empty, it lets the solver change its method: to multigrid where the factors age
  // too fast to pay, and for good to a factorisation where multigrid stalls.
  void may_change(Reserve reserve) { reserve_ = std::move(reserve); }

  // From now on it checks the residual of a direct solve too, which Newton's method does not need.
  // The factorisation does not pivot, and a matrix that is far from dominant can spoil it.
  // Symmetric factors that have passed a few times are trusted.
  void check_direct_solves() { checks_ = true; }

  // Tells it that the coarse levels of multigrid will not serve for the next matrix.
  void expect_another_matrix() { waste_ = symbolic_ ? waste_ : INFINITY; }

  // The values, by slot, must stay in place and unchanged until the next call.
  void set_matrix(std::span<const double> values);
  // Reduces the residual by this factor or more, and returns whether that succeeded.
  bool solve(std::span<const double> rhs, std::span<double> solution, double reduction);

  // Whether the matrix is symmetric, and the very one that was factorised.
  bool is_known_symmetric() const { return fresh_ && symmetric_; }
  // Small systems are factorised every time.
  bool always_exact() const;
  // Whether each further digit takes long: with multigrid, on all but a small system.
  bool is_iterative() const { return !symbolic_ && pattern_.size() > 5'000; }
  double norm(std::span<const double> residual) const;
  // The norm of the difference between a residual and what the last solve left.
  double distance_from_left(std::span<const double> residual) const;
  int renewals() const { return renewals_; }
  int applications() const { return applications_; }

 private:
  void renew();
  void weigh_methods(double reduction);
  bool fall_back();
  bool begin(std::span<const double> rhs, std::span<double> solution);
  bool solve_by_columns(std::span<const double> rhs, std::span<double> solution, double reduction);
  bool is_exact() const { return fresh_ && std::holds_alternative<Factor<double>>(method_); }
  void precondition(std::span<const double> rhs, std::span<double> solution);
  // Adds to the solution until the residual is under the target, or too slow to get there.
  // Returns the iterations taken.
  int iterate(std::span<double> solution, double target);
  double add_direction(int k, std::span<double> coefficients);

  const Pattern& pattern_;
  std::shared_ptr<const Symbolic> symbolic_;
  Reserve reserve_;
  Index heads_;
  Team& team_;
  std::span<const double> matrix_;
  Buffer<double> weight_;  // 1 / diagonal

  std::variant<std::monostate, Factor<double>, Factor<float>, Multigrid> method_;
  std::optional<ColumnCycle> columns_;
  bool by_columns_ = false;    // during such a solve
  int column_pause_ = 0;       // solves before it is tried again, after it failed
  Buffer<double> factorised_;  // the matrix of the factors
  bool fresh_ = false, weights_are_fresh_ = false, needs_double_ = false, checks_ = false;
  double usual_rate_ = 0;   // iterations for each digit, when the preconditioner is young
  double waste_ = 0;        // iterations beyond that, since it was made
  bool symmetric_ = false;  // that matrix
  int sound_solves_ = 0;    // that have passed the check with its factors; -1 once one has failed
  bool followed_ = false;   // whether multigrid has the present matrix on its finest level
  double loss_ = 0;         // what the factors have cost beyond multigrid, in solves with them
  int renewals_ = 0, applications_ = 0;

  Buffer<double> residual_;  // over the diagonal; empty after an exact solve
  double left_ = 0;          // its norm
  std::vector<Buffer<double>> directions_, images_;  // z, and A z over the diagonal, orthogonal
  std::vector<double> lengths_;                      // of the images, squared
};

}  // namespace aquifit
