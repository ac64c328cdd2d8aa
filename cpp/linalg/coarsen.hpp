// One step down a multigrid hierarchy, by the classical method (Ruge and Stueben 1987, Algebraic
// multigrid, in McCormick, Multigrid Methods).
//
// Errors that smoothing leaves vary slowly along strong connections. Some unknowns are kept, and
// the others follow from their strong neighbours among them, with the weights of their equations.
#pragma once

#include <span>

#include "linalg/sparse.hpp"
#include "support/team.hpp"

namespace aquifit {

// A square matrix by rows, held elsewhere.
struct MatrixView {
  Index rows() const { return count(start) - 1; }
  template <class Visit>
  void for_each(Index row, Visit visit) const {
    for (Index s = start[row]; s < start[row + 1]; ++s) visit(column[s], value[s]);
  }

  std::span<const Index> start, column;
  std::span<const double> value;
};

struct Coarsening {
  SparseRows interpolation, restriction;  // P, and P transposed
  SparseRows matrix;                      // P' A P
};

// Only the first `heads` unknowns take part.
Coarsening coarsen(const MatrixView& matrix, Index heads, Team& team);

}  // namespace aquifit
