// Sparse storage: the pattern of the flow matrix, and general compressed rows.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

namespace aquifit {

using Index = std::int32_t;
inline constexpr Index kNone = -1;
// An array from outside has fewer items than this, so that the sum of two counts is an Index.
inline constexpr Index kMostItems = 1 << 30;

template <class Container>
Index count(const Container& items) {
  return static_cast<Index>(items.size());
}

inline bool all_within(std::span<const Index> values, Index lowest, Index end) {
  return std::ranges::all_of(values, [&](Index i) { return i >= lowest && i < end; });
}

// Throws unless each of 0 ... size - 1 comes once.
std::vector<Index> inverse_permutation(std::span<const Index> permutation);

using Edge = std::pair<Index, Index>;

// Where a square, structurally symmetric matrix has entries. Its values are a separate array with
// one number per slot. Columns ascend within a row, and the diagonal is always present.
struct Pattern {
  Pattern(Index size, std::span<const Edge> edges);

  Index size() const { return count(diagonal); }
  Index slots() const { return count(column); }
  Index slot(Index row, Index col) const {
    for (Index s = start[row]; s < start[row + 1]; ++s)
      if (column[s] == col) return s;
    throw std::logic_error("a term reaches an entry of the matrix that is not in its pattern");
  }
  // The most unknowns at one distance from an end of the graph: about what it takes to cut it.
  Index widest_level() const;
  bool is_symmetric(std::span<const double> values) const;
  bool operator==(const Pattern&) const = default;

  std::vector<Index> start, column;
  std::vector<Index> diagonal;  // by row: the slot of (row, row)
  std::vector<Index> mirror;    // by slot: the slot of the transposed entry
};

struct Triplet {
  bool operator==(const Triplet&) const = default;

  Index row, column;
  double value;
};

struct SparseRows {
  SparseRows() = default;
  // Entries given for the same place add up.
  SparseRows(Index rows, Index columns, std::span<const Triplet> entries);

  Index rows() const { return count(start) - 1; }
  bool empty(Index row) const { return start[row] == start[row + 1]; }
  template <class Visit>
  void for_each(Index row, Visit visit) const {
    for (Index s = start[row]; s < start[row + 1]; ++s) visit(column[s], value[s]);
  }
  SparseRows transposed(Index columns) const;
  bool operator==(const SparseRows&) const = default;
  // Throws unless this is a well-formed matrix of the given shape.
  void check(Index rows, Index columns) const;

  std::vector<Index> start{0}, column;
  std::vector<double> value;
};

}  // namespace aquifit
