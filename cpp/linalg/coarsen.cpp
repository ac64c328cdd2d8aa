#include "linalg/coarsen.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace aquifit {
namespace {

constexpr double kStrong = 0.25;      // of the row's strongest connection
constexpr double kDominant = 0.3;     // under this share of the diagonal, smoothing alone will do
constexpr double kTruncation = 0.35;  // of the row's largest weight

// Collects one row of a matrix after another. Entries given for the same place add up.
class RowBuilder {
 public:
  explicit RowBuilder(Index columns) : slot_(columns, kNone) {}

  void add(Index column, double value) {
    if (has(column)) {
      rows.value[slot_[column]] += value;
      return;
    }
    slot_[column] = count(rows.column);
    rows.column.push_back(column);
    rows.value.push_back(value);
  }
  bool has(Index column) const { return slot_[column] >= rows.start.back(); }
  std::span<double> values() { return std::span(rows.value).subspan(rows.start.back()); }
  void drop_under(double least) {
    Index kept = rows.start.back();
    for (Index s = kept; s < count(rows.column); ++s) {
      slot_[rows.column[s]] = kNone;
      if (rows.value[s] < least) continue;
      rows.column[kept] = rows.column[s];
      rows.value[kept++] = rows.value[s];
    }
    rows.column.resize(kept);
    rows.value.resize(kept);
  }

  SparseRows rows;

 private:
  std::vector<Index> slot_;
};

// fill(row, builder) gives the entries of a row; `expected` is about how many all have.
template <class Fill>
SparseRows build_rows(Index rows, Index columns, std::size_t expected, Team& team, Fill fill) {
  std::vector<SparseRows> pieces(std::clamp(Team::chunks(rows), 1, team.threads()));
  team.run(count(pieces), [&](std::size_t piece) {
    RowBuilder builder(columns);
    // The first piece takes in the others.
    builder.rows.column.reserve(piece == 0 ? expected : expected / pieces.size());
    builder.rows.value.reserve(builder.rows.column.capacity());
    const Index end = rows * (piece + 1) / pieces.size();
    for (Index row = rows * piece / pieces.size(); row < end; ++row) {
      if (row % Team::kChunk == 0) team.poll();
      fill(row, builder);
      builder.rows.start.push_back(count(builder.rows.column));
    }
    pieces[piece] = std::move(builder.rows);
  });
  SparseRows all = std::move(pieces[0]);
  for (SparseRows& piece : std::span(pieces).subspan(1)) {
    for (Index end : std::span(piece.start).subspan(1))
      all.start.push_back(count(all.column) + end);
    all.column.insert(all.column.end(), piece.column.begin(), piece.column.end());
    all.value.insert(all.value.end(), piece.value.begin(), piece.value.end());
    piece = SparseRows();
  }
  return all;
}

class Strength {
 public:
  Strength(const MatrixView& a, Index heads, Team& team) : a_(a), strong_(a.column.size(), false) {
    team.split(heads, [&](Index first, Index end) {
      for (Index i = first; i < end; ++i) {
        double strongest = 0, total = 0, diagonal = 0;
        a.for_each(i, [&](Index j, double value) {
          if (j == i) diagonal = value;
          if (j == i || j >= heads || value >= 0) return;
          strongest = std::max(strongest, -value);
          total -= value;
        });
        if (!(diagonal > 0 && total > kDominant * diagonal)) continue;
        for (Index s = a.start[i]; s < a.start[i + 1]; ++s)
          strong_[s] = a.column[s] < heads && -a.value[s] >= kStrong * strongest;
      }
    });
  }

  bool operator[](Index slot) const { return strong_[slot]; }
  // The unknowns that unknown i depends on.
  template <class Visit>
  void for_each(Index i, Visit visit) const {
    for (Index s = a_.start[i]; s < a_.start[i + 1]; ++s)
      if (strong_[s]) visit(a_.column[s]);
  }

 private:
  const MatrixView& a_;
  std::vector<char> strong_;
};

// Returns each unknown's number on the coarse level, or kNone. The next to be kept is always the
// one that most others depend on, where those already given up count twice.
std::vector<Index> choose_coarse(const Strength& strength, Index size) {
  enum State : char { open, coarse, fine };
  std::vector<State> state(size, fine);
  std::vector<Index> start(size + 1, 0);
  for (Index i = 0; i < size; ++i)
    strength.for_each(i, [&](Index j) {
      ++start[j + 1];
      state[i] = open;
    });
  std::vector<Index> worth(start.begin() + 1, start.end());
  std::partial_sum(start.begin(), start.end(), start.begin());
  std::vector<Index> dependants(start.back()), next = start;
  for (Index i = 0; i < size; ++i)
    strength.for_each(i, [&](Index j) { dependants[next[j]++] = i; });

  // A queue for each worth. An entry whose unknown has moved on since is skipped.
  struct Queue {
    std::vector<Index> entries;
    std::size_t head = 0;
  };
  std::vector<Queue> queues(2 * std::ranges::max(worth) + 1);
  Index best = 0;
  auto change = [&](Index i, int by) {
    if (state[i] != open) return;
    queues[worth[i] += by].entries.push_back(i);
    best = std::max(best, worth[i]);
  };
  for (Index i = 0; i < size; ++i) change(i, 0);
  while (best >= 0) {
    Queue& queue = queues[best];
    if (queue.head == queue.entries.size()) {
      queue.entries.clear();
      queue.head = 0;
      --best;
      continue;
    }
    const Index i = queue.entries[queue.head++];
    if (state[i] != open || worth[i] != best) continue;
    state[i] = coarse;
    for (Index s = start[i]; s < start[i + 1]; ++s) {
      if (state[dependants[s]] != open) continue;
      state[dependants[s]] = fine;
      strength.for_each(dependants[s], [&](Index k) { change(k, 1); });
    }
    strength.for_each(i, [&](Index k) { change(k, -1); });
  }
  std::vector<Index> number(size, kNone);
  for (Index i = 0, kept = 0; i < size; ++i)
    if (state[i] == coarse) number[i] = kept++;
  return number;
}

// A strong neighbour that is not kept stands for the kept ones that it shares with the row. Where
// it shares none, it stands for its own. A weak neighbour stands for the unknown itself.
void interpolate(const MatrixView& a, Index heads, const Strength& strength,
                 std::span<const Index> number, Index i, RowBuilder& row) {
  if (number[i] != kNone) return row.add(number[i], 1);
  double diagonal = 0;
  for (Index s = a.start[i]; s < a.start[i + 1]; ++s)
    if (strength[s] && number[a.column[s]] != kNone) row.add(number[a.column[s]], -a.value[s]);
  if (row.values().empty()) return;
  for (Index s = a.start[i]; s < a.start[i + 1]; ++s) {
    const Index k = a.column[s];
    if (k >= heads || (strength[s] && number[k] != kNone)) continue;
    double shared = 0;
    auto for_each_shared = [&](auto visit) {
      a.for_each(k, [&](Index j, double value) {
        if (value < 0 && number[j] != kNone && row.has(number[j])) visit(number[j], value);
      });
    };
    auto share_out = [&] { for_each_shared([&](Index, double value) { shared += value; }); };
    if (strength[s]) share_out();
    if (strength[s] && shared == 0) {
      strength.for_each(k, [&](Index j) {
        if (number[j] != kNone) row.add(number[j], 0);
      });
      share_out();
    }
    if (shared == 0)
      diagonal += a.value[s];
    else
      for_each_shared([&](Index j, double value) { row.add(j, -a.value[s] * value / shared); });
  }
  auto total = [&] { return std::accumulate(row.values().begin(), row.values().end(), 0.0); };
  const double all = total();
  row.drop_under(kTruncation * std::ranges::max(row.values()));
  const double scale = all / total() / std::max(diagonal, all);
  for (double& weight : row.values()) weight *= scale;
}

}  // namespace

Coarsening coarsen(const MatrixView& a, Index heads, Team& team) {
  Coarsening result;
  auto& [p, r, coarse] = result;
  Index kept = 0;
  {
    const Strength strength(a, heads, team);
    const auto number = choose_coarse(strength, a.rows());
    kept = std::ranges::max(number) + 1;
    p = build_rows(a.rows(), kept, 3 * std::size_t(a.rows()), team, [&](Index i, RowBuilder& row) {
      interpolate(a, heads, strength, number, i, row);
    });
  }
  r = p.transposed(kept);
  auto times = [](const auto& left, const SparseRows& right) {
    return [&](Index i, RowBuilder& row) {
      left.for_each(i, [&](Index k, double factor) {
        if (factor != 0) right.for_each(k, [&](Index j, double v) { row.add(j, factor * v); });
      });
    };
  };
  const SparseRows ap = build_rows(a.rows(), kept, 2 * a.column.size(), team, times(a, p));
  coarse = build_rows(kept, kept, 2 * a.column.size(), team, times(r, ap));
  return result;
}

}  // namespace aquifit
