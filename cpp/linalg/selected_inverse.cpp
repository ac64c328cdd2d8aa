#include "linalg/selected_inverse.hpp"

#include "support/require.hpp"

namespace aquifit {

std::vector<double> inverse_diagonal(const SparseRows& columns, std::span<const double> pivots,
                                     Team& team) {
  const Index size = count(pivots);
  columns.check(size, size);
  const std::span start(columns.start), row(columns.column);
  const std::span lower(columns.value);
  std::vector<double> inverse(lower.size(), 0), diagonal(size);
  std::vector<Index> place(size, kNone);  // of each row in the column at hand
  for (Index j = size - 1; j >= 0; --j) {
    team.poll();
    const Index first = start[j], end = start[j + 1];
    require(first < end && row[first] == j, "a column of the factor lacks its diagonal");
    for (Index e = first + 1; e < end; ++e) {
      require(row[e] > row[e - 1], "the rows of the factor are out of order");
      place[row[e]] = e;
    }
    for (Index e = first + 1; e < end; ++e) {
      const Index k = row[e];
      inverse[e] -= diagonal[k] * lower[e];
      for (Index f = start[k] + 1; f < start[k + 1] && row[f] <= row[end - 1]; ++f) {
        const Index other = place[row[f]];
        if (other == kNone) continue;
        inverse[other] -= inverse[f] * lower[e];
        inverse[e] -= inverse[f] * lower[other];
      }
    }
    require(pivots[j] != 0, "a pivot is zero");
    diagonal[j] = 1 / pivots[j];
    for (Index e = first + 1; e < end; ++e) {
      diagonal[j] -= inverse[e] * lower[e];
      place[row[e]] = kNone;
    }
  }
  return diagonal;
}

}  // namespace aquifit
