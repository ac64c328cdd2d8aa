// Algebraic multigrid as a preconditioner: one V-cycle that smooths on its way up only. The finest
// level is smoothed by an incomplete factorisation that changes only the pivots, which nearly
// solves for the thin layers of a column, and for flow down a slope. The others have a Gauss-Seidel
// sweep each way. It is set up in double precision, and applied in single.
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
  // The values are by slot of the pattern.
  Multigrid(const Pattern& pattern, std::span<const double> values, Index heads, Team& team);

  // Takes later values for the finest level, and keeps the coarse ones. That costs about a cycle,
  // and mends what has changed in single cells, as when they wet or dry.
  void follow(std::span<const double> values, Team& team);

  // Approximates the solution, for a right-hand side whose size is about 1.
  void solve(std::span<const double> rhs, std::span<double> solution, Team& team);

 private:
  struct Rows {
    Rows() = default;
    explicit Rows(const SparseRows& rows);
    float times(Index first, Index end, const float* x) const {
      float sum = 0;
      for (Index s = first; s < end; ++s) sum += value[s] * x[column[s]];
      return sum;
    }
    float times(Index row, const float* x) const { return times(start[row], start[row + 1], x); }

    Buffer<Index> start, column;
    Buffer<float> value;
  };

  // A sweep takes the chunks of rows colour by colour. Those of one colour are not connected.
  struct Level {
    Level(const MatrixView& matrix, Index heads, Team& team);
    // With `mirror`, the slots of the transposed entries, it factorises.
    void fill(const MatrixView& matrix, std::span<const Index> mirror, Team& team);
    void smooth(Team& team);
    Index size() const { return count(middle); }
    bool precedes(Index j, Index i) const;
    template <class Body>
    void sweep(bool forward, Team& team, Body body) const;

    std::vector<Index> colour;                // by chunk
    std::vector<std::vector<Index>> colours;  // the chunks of each
    // Over the pivots. A row has the neighbours that a forward sweep has yet to pass, and from its
    // middle on those that it has passed. The nearest come last: a sweep has to wait for them.
    Rows neighbours;
    Buffer<Index> middle;
    Buffer<float> diagonal, inverse_pivot;
    Rows interpolation, restriction;
    Buffer<float> rhs, solution, change;
  };

  void find_routes(const MatrixView& matrix);
  void route(std::span<const double> rhs, std::span<double> solution, bool with_heads) const;
  void cycle(Index depth, Team& team);

  const Pattern& pattern_;
  Index heads_;
  std::vector<Index> order_;            // of the derived unknowns
  std::vector<double> inverse_pivots_;  // in that order
  SparseRows derived_;                  // the rest of their rows, in that order
  std::vector<Triplet> feedback_;       // their columns in the rows of the heads
  std::vector<Level> levels_;
};

}  // namespace aquifit
