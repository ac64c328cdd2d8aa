// Products with tall matrices, which have a row for each unknown and a column for each snapshot or
// basis vector. All matrices here are stored by rows.
#pragma once

#include <span>

#include "linalg/sparse.hpp"
#include "support/team.hpp"

namespace aquifit {

struct Tall {
  static constexpr Index kWidest = 46'000;  // whose square is still an Index

  const double* row(Index i) const { return values + std::size_t(i) * width; }

  const double* values;
  Index rows, width;
};

// Some rows of a square sparse matrix; the others are zero.
struct Operator {
  std::span<const Index> row, start, column;
  std::span<const double> value;
  bool symmetric;
};

// X'X, whose eigenvectors give the POD basis (Sirovich 1987, Q. Appl. Math. 45).
void gram(const Tall& snapshots, std::span<double> result, Team& team);
// X W. Throws if either holds a value that is not finite.
void combine(const Tall& snapshots, const Tall& weights, std::span<double> result, Team& team);
// V'A V
void project(const Operator& matrix, const Tall& basis, std::span<double> result, Team& team);
// The same for symmetric matrices that are stored one under the other. `first` gives the first
// stored row of each, and `row` the row of its matrix that each stored one is.
void project_each(std::span<const Index> first, std::span<const Index> row,
                  const SparseRows& stored, const Tall& basis, std::span<double> result,
                  Team& team);

}  // namespace aquifit
