#include "linalg/multigrid.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>

#include "linalg/simd.hpp"

namespace aquifit {
namespace {

constexpr int kMostLevels = 30;
constexpr Index kLarge = 200'000;
constexpr double kLeastDiagonal = 1e-30;  // single precision cannot hold the inverse of much less

std::vector<Index> colour_chunks(const MatrixView& a) {
  std::vector<std::vector<Index>> earlier(Team::chunks(a.rows()));
  std::vector<Index> seen(earlier.size(), kNone), colour(earlier.size());
  for (Index row = 0; row < a.rows(); ++row)
    a.for_each(row, [&](Index column, double) {
      const Index i = row / Team::kChunk, j = column / Team::kChunk;
      if (i != j && std::exchange(seen[j], i) != i)
        earlier[std::max(i, j)].push_back(std::min(i, j));
    });
  for (Index i = 0; i < count(colour); ++i)
    while (std::ranges::any_of(earlier[i], [&](Index j) { return colour[j] == colour[i]; }))
      ++colour[i];
  return colour;
}

// Returns the unknowns from `first` on, each after those among them that its row reads.
std::vector<Index> routing_order(const MatrixView& a, Index first) {
  std::vector<Index> order, next(a.start.begin() + first, a.start.end()), path;
  std::vector<bool> seen(a.rows() - first, false);
  auto visit = [&](Index i) {
    if (i < first || seen[i - first]) return;
    seen[i - first] = true;
    path.push_back(i);
  };
  for (Index root = first; root < a.rows(); ++root)
    for (visit(root); !path.empty();) {
      const Index i = path.back(), s = next[i - first]++;
      if (s == a.start[i + 1]) {
        order.push_back(i);
        path.pop_back();
      } else if (a.value[s] != 0) {
        visit(a.column[s]);
      }
    }
  return order;
}

template <class Body>
void for_each_row(std::size_t rows, Team& team, Body body) {
  team.split(rows, [&](Index first, Index end) {
    [[maybe_unused]] const FlushDenormals flush;
    for (Index row = first; row < end; ++row) body(row);
  });
}

}  // namespace

template <class Matrix, class Keep>
Multigrid::Rows Multigrid::select(const Matrix& matrix, Keep keep, Team& team) {
  auto for_each_kept = [&](Index i, auto visit) {
    matrix.for_each(i, [&](Index j, double value) {
      if (value != 0 && keep(i, j)) visit(j, value);
    });
  };
  Rows rows;
  rows.start.assign(matrix.rows() + 1, 0);
  for_each_row(matrix.rows(), team,
               [&](Index i) { for_each_kept(i, [&](Index, double) { ++rows.start[i + 1]; }); });
  std::partial_sum(rows.start.begin(), rows.start.end(), rows.start.begin());
  rows.column.resize(rows.start.back());
  rows.value.resize(rows.start.back());
  for_each_row(matrix.rows(), team, [&](Index i) {
    Index s = rows.start[i];
    for_each_kept(i, [&](Index j, double value) {
      rows.column[s] = j;
      rows.value[s++] = value;
    });
  });
  return rows;
}

Multigrid::Level::Level(const MatrixView& a, Index heads, Team& team)
    : inverse_diagonal(a.rows(), 0), rhs(a.rows()), solution(a.rows()), residual(a.rows()) {
  const auto colour = colour_chunks(a);
  colours.resize(std::ranges::max(colour) + 1);
  for (Index chunk = 0; chunk < count(colour); ++chunk) colours[colour[chunk]].push_back(chunk);
  auto turn = [&](Index i) { return std::pair(colour[i / Team::kChunk], i); };
  before = select(a, [&](Index i, Index j) { return turn(j) < turn(i); }, team);
  after = select(a, [&](Index i, Index j) { return turn(j) > turn(i); }, team);
  for_each_row(heads, team, [&](Index i) {
    a.for_each(i, [&](Index j, double value) {
      if (j == i && std::abs(value) > kLeastDiagonal) inverse_diagonal[i] = 1 / value;
    });
  });
}

Multigrid::Multigrid(const MatrixView& finest, Index heads, Team& team)
    : heads_(heads), order_(routing_order(finest, heads)), inverse_pivots_(order_.size(), 0) {
  for (Index k = 0; k < count(order_); ++k) {
    finest.for_each(order_[k], [&](Index j, double value) {
      if (value == 0) return;
      if (j == order_[k]) return void(inverse_pivots_[k] = 1 / value);
      derived_.column.push_back(j);
      derived_.value.push_back(value);
    });
    derived_.start.push_back(count(derived_.column));
  }
  for (Index i = 0; i < heads && !order_.empty(); ++i)
    finest.for_each(i, [&](Index j, double value) {
      if (j >= heads && value != 0) feedback_.push_back({i, j, value});
    });

  SparseRows coarse;
  for (MatrixView matrix = finest; matrix.rows() > 0;) {
    if (matrix.rows() > kLarge) return_freed_memory();
    Level& level = levels_.emplace_back(matrix, heads, team);
    if (count(levels_) == kMostLevels) break;
    Coarsening next = coarsen(matrix, heads, team);
    auto all = [](Index, Index) { return true; };
    level.interpolation = select(next.interpolation, all, team);
    level.restriction = select(next.restriction, all, team);
    coarse = std::move(next.matrix);
    matrix = {coarse.start, coarse.column, coarse.value};
    heads = matrix.rows();
  }
}

void Multigrid::cycle(Index depth, Team& team) {
  Level& level = levels_[depth];
  const Index rows = count(level.rhs);
  const float *b = level.rhs.data(), *inverse = level.inverse_diagonal.data();
  float* x = level.solution.data();
  auto sweep = [&](const std::vector<Index>& chunks, auto body) {
    team.run(count(chunks), [&](int i) {
      [[maybe_unused]] const FlushDenormals flush;
      body(chunks[i] * Team::kChunk, std::min(rows, (chunks[i] + 1) * Team::kChunk));
    });
  };

  for (const auto& chunks : level.colours)
    sweep(chunks, [&](Index first, Index end) {
      for (Index i = first; i < end; ++i) x[i] = (b[i] - level.before.times(i, x)) * inverse[i];
    });
  if (depth + 1 < count(levels_)) {
    Level& coarse = levels_[depth + 1];
    float* r = level.residual.data();
    for_each_row(rows, team, [&](Index i) { r[i] = -level.after.times(i, x); });
    for_each_row(coarse.rhs.size(), team,
                 [&](Index i) { coarse.rhs[i] = level.restriction.times(i, r); });
    cycle(depth + 1, team);
    for_each_row(rows, team,
                 [&](Index i) { x[i] += level.interpolation.times(i, coarse.solution.data()); });
  }
  for (const auto& chunks : level.colours | std::views::reverse)
    sweep(chunks, [&](Index first, Index end) {
      for (Index i = end - 1; i >= first; --i)
        x[i] = (b[i] - level.before.times(i, x) - level.after.times(i, x)) * inverse[i];
    });
}

// Solves for the derived unknowns, at the heads of the solution or at heads of 0.
void Multigrid::route(std::span<const double> rhs, std::span<double> solution,
                      bool with_heads) const {
  std::ranges::fill(solution.subspan(heads_), 0);
  for (Index k = 0; k < count(order_); ++k) {
    double left = rhs[order_[k]];
    derived_.for_each(k, [&](Index j, double value) {
      if (with_heads || j >= heads_) left -= value * solution[j];
    });
    solution[order_[k]] = left * inverse_pivots_[k];
  }
}

void Multigrid::solve(std::span<const double> rhs, std::span<double> solution, Team& team) {
  Level& finest = levels_.front();
  for_each_row(rhs.size(), team, [&](Index i) { finest.rhs[i] = rhs[i]; });
  route(rhs, solution, false);
  for (const auto [row, column, value] : feedback_) finest.rhs[row] -= value * solution[column];
  cycle(0, team);
  for_each_row(heads_, team, [&](Index i) { solution[i] = finest.solution[i]; });
  route(rhs, solution, true);
}

}  // namespace aquifit
