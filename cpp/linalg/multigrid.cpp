#include "linalg/multigrid.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/simd.hpp"

namespace aquifit {
namespace {

constexpr int kMostLevels = 30;
constexpr Index kLarge = 200'000;
constexpr double kLeastDiagonal = 1e-30;  // single precision cannot hold the inverse of much less
constexpr double kLeastPivot = 1e-5;  // of the diagonal; a smaller one would magnify the rounding

std::vector<Index> colour_chunks(const MatrixView& a, Index heads) {
  std::vector<std::vector<Index>> earlier(Team::chunks(heads));
  std::vector<Index> seen(earlier.size(), kNone), colour(earlier.size());
  for (Index row = 0; row < heads; ++row)
    a.for_each(row, [&](Index column, double) {
      const Index i = row / Team::kChunk, j = column / Team::kChunk;
      if (i != j && column < heads && std::exchange(seen[j], i) != i)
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

Multigrid::Rows::Rows(const SparseRows& rows)
    : start(rows.start.size()), column(rows.column.size()), value(rows.value.size()) {
  std::ranges::copy(rows.start, start.begin());
  std::ranges::copy(rows.column, column.begin());
  std::ranges::copy(rows.value, value.begin());
}

bool Multigrid::Level::precedes(Index j, Index i) const {
  const unsigned theirs = unsigned(j) / Team::kChunk, own = unsigned(i) / Team::kChunk;
  return theirs == own ? j < i : colour[theirs] < colour[own];
}

template <class Body>
void Multigrid::Level::sweep(bool forward, Team& team, Body body) const {
  for (Index c = 0; c < count(colours); ++c) {
    const auto& chunks = colours[forward ? c : count(colours) - 1 - c];
    team.run(count(chunks), [&](int i) {
      [[maybe_unused]] const FlushDenormals flush;
      body(chunks[i] * Team::kChunk, std::min(size(), (chunks[i] + 1) * Team::kChunk));
    });
  }
}

Multigrid::Level::Level(const MatrixView& a, Index heads, Team& team)
    : colour(colour_chunks(a, heads)),
      colours(std::ranges::max(colour) + 1),
      middle(heads),
      diagonal(heads),
      inverse_pivot(heads),
      rhs(a.rows(), 0),
      solution(a.rows(), 0),
      change(heads) {
  for (Index chunk = 0; chunk < count(colour); ++chunk) colours[colour[chunk]].push_back(chunk);
  neighbours.start.assign(heads + 1, 0);
  for_each_row(heads, team, [&](Index i) {
    Index all = 0, passed = 0;
    a.for_each(i, [&](Index j, double) {
      all += j != i && j < heads;
      passed += j < heads && precedes(j, i);
    });
    neighbours.start[i + 1] = all;
    middle[i] = passed;
  });
  std::partial_sum(neighbours.start.begin(), neighbours.start.end(), neighbours.start.begin());
  neighbours.column.resize(neighbours.start.back());
  neighbours.value.resize(neighbours.start.back());
  for_each_row(heads, team, [&](Index i) { middle[i] = neighbours.start[i + 1] - middle[i]; });
}

void Multigrid::Level::fill(const MatrixView& a, std::span<const Index> mirror, Team& team) {
  sweep(true, team, [&](Index first, Index end) {
    for (Index i = first; i < end; ++i) {
      double own = 0, eliminated = 0;
      Index passed = middle[i], ahead = middle[i];
      for (Index s = a.start[i]; s < a.start[i + 1]; ++s) {
        const Index j = a.column[s];
        if (j == i) own = a.value[s];
        if (j == i || j >= size()) continue;
        const bool is_passed = precedes(j, i);
        if (is_passed && !mirror.empty())
          eliminated += a.value[s] * a.value[mirror[s]] * inverse_pivot[j];
        const Index place = is_passed ? passed++ : --ahead;
        neighbours.column[place] = j;
        neighbours.value[place] = a.value[s];
      }
      const double kept = 1 - eliminated / own;
      const double pivot = own * (kept > -kLeastPivot ? std::max(kept, kLeastPivot) : 1);
      const float inverse = inverse_pivot[i] = std::abs(own) > kLeastDiagonal ? 1 / pivot : 0;
      diagonal[i] = own * inverse;
      for (Index s = ahead; s < passed; ++s) neighbours.value[s] *= inverse;
    }
  });
}

// With the pivots D, adds inverse(D + U) D inverse(D + L) times the residual to the solution. The
// forward sweep makes the residual on its way.
void Multigrid::Level::smooth(Team& team) {
  float *x = solution.data(), *y = change.data();
  sweep(true, team, [&](Index first, Index end) {
    for (Index i = first; i < end; ++i) {
      const float own = rhs[i] * inverse_pivot[i] - diagonal[i] * x[i], old = x[i];
      const float others = neighbours.times(i, x);
      x[i] = (old + own) - others;
      y[i] = own - others;
    }
  });
  sweep(false, team, [&](Index first, Index end) {
    for (Index i = end - 1; i >= first; --i) {
      const float others = neighbours.times(neighbours.start[i], middle[i], y);
      y[i] -= others;
      x[i] -= others;
    }
  });
}

Multigrid::Multigrid(const Pattern& pattern, std::span<const double> values, Index heads,
                     Team& team)
    : pattern_(pattern), heads_(heads) {
  SparseRows coarse;
  for (MatrixView matrix{pattern.start, pattern.column, values}; matrix.rows() > 0;) {
    if (matrix.rows() > kLarge) return_freed_memory();
    Level& level = levels_.emplace_back(matrix, heads, team);
    count(levels_) == 1 ? follow(values, team) : level.fill(matrix, {}, team);
    if (count(levels_) == kMostLevels) break;
    Coarsening next = coarsen(matrix, heads, team);
    level.interpolation = Rows(next.interpolation);
    level.restriction = Rows(next.restriction);
    coarse = std::move(next.matrix);
    matrix = {coarse.start, coarse.column, coarse.value};
    heads = matrix.rows();
  }
}

void Multigrid::follow(std::span<const double> values, Team& team) {
  const MatrixView matrix{pattern_.start, pattern_.column, values};
  find_routes(matrix);
  levels_.front().fill(matrix, pattern_.mirror, team);
}

void Multigrid::find_routes(const MatrixView& a) {
  order_ = routing_order(a, heads_);
  inverse_pivots_.assign(order_.size(), 0);
  derived_ = {};
  feedback_.clear();
  for (Index k = 0; k < count(order_); ++k) {
    const Index i = order_[k];
    for (Index s = a.start[i]; s < a.start[i + 1]; ++s) {
      const Index j = a.column[s];
      if (const double back = a.value[pattern_.mirror[s]]; j < heads_ && back != 0)
        feedback_.push_back({j, i, back});
      if (a.value[s] == 0) continue;
      if (j == i) {
        inverse_pivots_[k] = 1 / a.value[s];
      } else {
        derived_.column.push_back(j);
        derived_.value.push_back(a.value[s]);
      }
    }
    derived_.start.push_back(count(derived_.column));
  }
}

void Multigrid::cycle(Index depth, Team& team) {
  Level& level = levels_[depth];
  if (depth + 1 < count(levels_)) {
    Level& coarse = levels_[depth + 1];
    for_each_row(coarse.size(), team,
                 [&](Index i) { coarse.rhs[i] = level.restriction.times(i, level.rhs.data()); });
    cycle(depth + 1, team);
    for_each_row(level.size(), team, [&](Index i) {
      level.solution[i] = level.interpolation.times(i, coarse.solution.data());
    });
  } else {
    std::ranges::fill(level.solution, 0);
  }
  level.smooth(team);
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
  for_each_row(heads_, team, [&](Index i) { finest.rhs[i] = rhs[i]; });
  route(rhs, solution, false);
  for (const auto [row, column, value] : feedback_) finest.rhs[row] -= value * solution[column];
  cycle(0, team);
  for_each_row(heads_, team, [&](Index i) { solution[i] = finest.solution[i]; });
  route(rhs, solution, true);
}

}  // namespace aquifit
