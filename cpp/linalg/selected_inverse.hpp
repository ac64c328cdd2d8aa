// The diagonal of Z = inverse(L D L'), from the entries of Z on the pattern of L alone:
//
//   Z(i, j) = [i = j] / D(j) - sum over k > j of Z(i, k) L(k, j),   for i >= j (Takahashi, 1973).
#pragma once

#include <span>
#include <vector>

#include "linalg/sparse.hpp"
#include "support/team.hpp"

namespace aquifit {

// `columns` is L transposed. Each column is in the order of its rows, and so has its unit diagonal
// first.
std::vector<double> inverse_diagonal(const SparseRows& columns, std::span<const double> pivots,
                                     Team& team);

}  // namespace aquifit
