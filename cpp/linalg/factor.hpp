// A = L D U on dense fronts, with unit triangles L and U. A symmetric matrix stores L alone.
//
// There is no pivoting. Water that leaves one unknown arrives at another, so the columns of a flow
// matrix are diagonally dominant, and elimination in any order is stable. An unknown that nothing
// determines (a dry cell without neighbours) has a zero pivot, and its solution is set to zero.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "linalg/simd.hpp"
#include "linalg/symbolic.hpp"

namespace aquifit {

class Factor {
 public:
  explicit Factor(std::shared_ptr<const Symbolic> symbolic) : symbolic_(std::move(symbolic)) {}

  // Factorises the matrix with these values, by slot, unless it is the one already held.
  void factorise(std::span<const double> values);
  bool holds(std::span<const double> values) const;

  // Solves in place for `width` right-hand sides. Row i of the block holds their values at
  // position i of the elimination. The width is 1, or whole lines of an aligned block.
  void solve_block(std::span<double> block, int width, bool transposed) const;
  // Solves in place for one right-hand side, in the numbering of the matrix.
  void solve(std::span<double> values, bool transposed = false) const;

  const Symbolic& symbolic() const { return *symbolic_; }
  bool has_negative_pivot() const;
  int factorisations() const { return factorisations_; }

 private:
  std::shared_ptr<const Symbolic> symbolic_;
  std::vector<double> matrix_;
  bool symmetric_ = false;
  std::vector<double> lower_, upper_;  // the panels of L, and of U transposed
  std::vector<double> inverse_pivot_;
  int factorisations_ = 0;
};

}  // namespace aquifit
