// A = L D U on dense fronts, with unit triangles L and U. A symmetric matrix stores L alone.
//
// There is no pivoting. Water that leaves one unknown arrives at another, so the columns of a flow
// matrix are diagonally dominant, and elimination in any order is stable. An unknown that nothing
// determines (a dry cell without neighbours) has a zero pivot, and its solution is set to zero.
// Not every package keeps the columns dominant, so the sweeps check their solutions.
//
// A panel holds the matrix M for which its whole substitution is x -= M x_own. That makes a solve a
// row of plain products. The elimination is in double precision; M is kept, and used, as T.
#pragma once

#include <memory>
#include <span>

#include "linalg/simd.hpp"
#include "linalg/symbolic.hpp"
#include "support/team.hpp"

namespace aquifit {

template <class T>
class Factor {
 public:
  explicit Factor(std::shared_ptr<const Symbolic> symbolic) : symbolic_(std::move(symbolic)) {}

  // The values are by slot of the pattern.
  void factorise(std::span<const double> values, Team& team);

  // Solves in place for `width` right-hand sides. Row i of the block holds their values at
  // position i of the elimination. The block is aligned, and its width is whole lines.
  void solve_block(std::span<T> block, int width, bool transposed) const;
  // The same for the columns of a matrix that is stored by rows, in the numbering of the unknowns.
  void solve_columns(std::span<const double> rhs, std::span<double> solutions,
                     bool transposed) const;
  // Solves for one right-hand side, in the numbering of the matrix.
  void solve(std::span<const double> rhs, std::span<double> solution, Team& team);

 private:
  std::shared_ptr<const Symbolic> symbolic_;
  bool symmetric_ = false;
  Buffer<T> lower_, upper_;  // the panels of L, and of U transposed
  Buffer<T> inverse_pivot_;
  Buffer<T> work_;
};

}  // namespace aquifit
