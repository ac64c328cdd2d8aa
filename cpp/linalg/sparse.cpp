#include "linalg/sparse.hpp"

#include <algorithm>
#include <numeric>

#include "support/require.hpp"

namespace aquifit {

std::vector<Index> inverse_permutation(std::span<const Index> permutation) {
  std::vector<Index> result(permutation.size(), kNone);
  for (Index i = 0; i < count(permutation); ++i) {
    const Index target = permutation[i];
    require(target >= 0 && target < count(result) && result[target] == kNone,
            "the ordering is not a permutation");
    result[target] = i;
  }
  return result;
}

Pattern::Pattern(Index size, std::span<const Edge> edges) {
  require(size > 0 && size + 2 * edges.size() < kMostItems, "the matrix is empty, or too large");
  start.assign(size + 1, 0);
  diagonal.resize(size);
  std::vector<Index> end(size + 1, 1);
  end[size] = 0;
  for (auto [a, b] : edges) {
    require(a >= 0 && a < size && b >= 0 && b < size, "an edge lies outside the matrix");
    ++end[a];
    ++end[b];
  }
  std::exclusive_scan(end.begin(), end.end(), end.begin(), 0);
  column.resize(end[size]);
  for (Index row = 0; row < size; ++row) column[end[row]++] = row;
  for (auto [a, b] : edges) {
    column[end[a]++] = b;
    column[end[b]++] = a;
  }

  Index kept = 0;
  for (Index row = 0, first = 0; row < size; first = end[row++]) {
    std::sort(column.begin() + first, column.begin() + end[row]);
    for (Index s = first; s < end[row]; ++s) {
      if (kept > start[row] && column[kept - 1] == column[s]) continue;
      if (column[s] == row) diagonal[row] = kept;
      column[kept++] = column[s];
    }
    start[row + 1] = kept;
  }
  column.resize(kept);

  // Walking the rows in order meets the entries of each column in order too.
  mirror.resize(kept);
  std::vector<Index> next = start;
  for (Index s = 0; s < kept; ++s) mirror[s] = next[column[s]]++;
}

Index Pattern::widest_level() const {
  std::vector<Index> queue, seen(size(), 0);
  // Goes through the piece of the graph around an unknown, level by level.
  auto search = [&](Index from) {
    const Index pass = ++seen[from];
    queue.assign(1, from);
    Index widest = 0;
    for (Index i = 0; i < count(queue);) {
      widest = std::max(widest, count(queue) - i);
      for (const Index end = count(queue); i < end; ++i)
        for (Index s = start[queue[i]]; s < start[queue[i] + 1]; ++s)
          if (std::exchange(seen[column[s]], pass) != pass) queue.push_back(column[s]);
    }
    return widest;
  };
  Index widest = 0;
  for (Index i = 0; i < size(); ++i) {
    if (seen[i]) continue;
    search(i);
    widest = std::max(widest, search(queue.back()));
  }
  return widest;
}

bool Pattern::is_symmetric(std::span<const double> values) const {
  for (Index row = 0; row < size(); ++row)
    for (Index s = start[row]; s < diagonal[row]; ++s)
      if (values[s] != values[mirror[s]]) return false;
  return true;
}

SparseRows::SparseRows(Index rows, Index columns, std::span<const Triplet> entries)
    : start(rows + 1, 0) {
  if (entries.empty()) return;
  std::vector<Index> end(rows + 1, 0);
  for (const Triplet& entry : entries) ++end[entry.row];
  std::exclusive_scan(end.begin(), end.end(), end.begin(), 0);
  std::vector<Index> by_row(entries.size());
  for (Index i = 0; i < count(entries); ++i) by_row[end[entries[i].row]++] = i;

  std::vector<Index> last_slot(columns, kNone);
  for (Index row = 0, i = 0; row < rows; ++row) {
    for (; i < end[row]; ++i) {
      const Triplet& entry = entries[by_row[i]];
      Index& slot = last_slot[entry.column];
      if (slot >= start[row]) {
        value[slot] += entry.value;
      } else {
        slot = count(column);
        column.push_back(entry.column);
        value.push_back(entry.value);
      }
    }
    start[row + 1] = count(column);
  }
}

SparseRows SparseRows::transposed(Index columns) const {
  SparseRows result;
  result.start.assign(columns + 1, 0);
  for (Index j : column) ++result.start[j + 1];
  std::partial_sum(result.start.begin(), result.start.end(), result.start.begin());
  result.column.resize(column.size());
  result.value.resize(value.size());
  std::vector<Index> next = result.start;
  for (Index i = 0; i < rows(); ++i)
    for_each(i, [&](Index j, double entry) {
      result.column[next[j]] = i;
      result.value[next[j]++] = entry;
    });
  return result;
}

void SparseRows::check(Index expected_rows, Index columns) const {
  require(rows() == expected_rows, "a sparse matrix has the wrong number of rows");
  require(start.front() == 0 && std::ranges::is_sorted(start) && start.back() == count(column) &&
              column.size() == value.size(),
          "a sparse matrix is malformed");
  require(all_within(column, 0, columns), "a sparse matrix has a column out of range");
}

}  // namespace aquifit
