// Algebraic multigrid as a preconditioner: one V-cycle, with a Gauss-Seidel sweep on the way down
// and one in reverse on the way up. It is set up in double precision, and applied in single.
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
    Level(const MatrixView& matrix, Team& team);

    std::vector<std::vector<Index>> colours;
    Rows before, after;  // the neighbours that a forward sweep has passed, and has yet to pass
    Rows interpolation, restriction;
    Buffer<float> inverse_diagonal, rhs, solution, residual;
  };

  template <class Matrix, class Keep>
  static Rows select(const Matrix& matrix, Keep keep, Team& team);
  void cycle(Index depth, Team& team);

  std::vector<Level> levels_;
};

}  // namespace aquifit
