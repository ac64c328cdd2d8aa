// Algebraic multigrid as a preconditioner: one V-cycle, with a Gauss-Seidel sweep on the way down
// and one in reverse on the way up. It is set up in double precision, and applied in single.
//
// The unknowns after the heads follow from them, one from another, like the flows down a stream.
// They are solved for in that order, before the cycle and after it.
#pragma once

#include <span>
#include <vector>

#include "linalg/coarsen.hpp"
#include "support/buffer.hpp"

namespace aquifit {

class Multigrid {
 public:
  Multigrid(const MatrixView& matrix, Index heads, Team& team);

  // Approximates the solution, for a right-hand side whose size is about 1.
  void solve(std::span<const double> rhs, std::span<double> solution, Team& team);

 private:
  struct Rows {
    float times(Index row, const float* x) const {
      float sum = 0;
      for (Index s = start[row]; s < start[row + 1]; ++s) sum += value[s] * x[column[s]];
      return sum;
    }
    Buffer<Index> start, column;
    Buffer<float> value;
  };

  // A sweep takes the chunks of rows colour by colour. Those of one colour are not connected.
  struct Level {
    Level(const MatrixView& matrix, Index heads, Team& team);

    std::vector<std::vector<Index>> colours;
    Rows before, after;  // the neighbours that a forward sweep has passed, and has yet to pass
    Rows interpolation, restriction;
    Buffer<float> inverse_diagonal, rhs, solution, residual;
  };

  void route(std::span<const double> rhs, std::span<double> solution, bool with_heads) const;

  template <class Matrix, class Keep>
  static Rows select(const Matrix& matrix, Keep keep, Team& team);
  void cycle(Index depth, Team& team);

  Index heads_;
  std::vector<Index> order_;            // of the derived unknowns
  std::vector<double> inverse_pivots_;  // in that order
  SparseRows derived_;                  // the rest of their rows, in that order
  std::vector<Triplet> feedback_;       // their columns in the rows of the heads
  std::vector<Level> levels_;
};

}  // namespace aquifit
