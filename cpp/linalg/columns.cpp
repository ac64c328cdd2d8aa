#include "linalg/columns.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/simd.hpp"
#include "support/require.hpp"

namespace aquifit {
namespace {

using V = Lanes<double, 32>;
constexpr double kLostPivot = 2e-15;

}  // namespace

ColumnCycle::ColumnCycle(const Pattern& pattern, Index rows, Index columns)
    : pattern_(pattern), rows_(rows), cells_(rows * columns) {
  require(rows > 0 && columns > 0 && double(rows) * columns <= pattern.size(), "no such grid");
  for (Index i = 0; i < cells_; ++i) {
    auto& slots = slots_.emplace_back(std::array{kNone, kNone, pattern.diagonal[i], kNone, kNone});
    for (Index s = pattern.start[i]; s < pattern.start[i + 1]; ++s) {
      const Index j = pattern.column[s];
      if (j == i || j >= cells_) continue;
      const bool beside = std::abs(j - i) == 1 && j / columns == i / columns;
      require(beside || std::abs(j - i) == columns, "the matrix is not that of the grid");
      slots[beside ? (j < i ? left : right) : (j < i ? up : down)] = pattern.mirror[s];
    }
  }
  for (Index i = cells_; i < pattern.size(); ++i)
    require(
        pattern.start[i + 1] - pattern.start[i] == 2 && pattern.column[pattern.start[i]] < cells_,
        "the matrix is not that of the grid");
  for (Index width = columns;; width = (width + 1) / 2) {
    const Index stride = ((width + 1) / 2 + V::size) / V::size * V::size;
    Level& level = levels_.emplace_back(Level{width, stride, (rows + 1) * stride, {}});
    for (Half& half : level.halves)
      for (auto& values : half) values.assign(level.end + stride, 0);
    if (width == 1) break;
  }
  for (auto& shares : shares_) shares.resize(levels_[0].end + levels_[0].stride);
}

template <class Visit>
void ColumnCycle::for_each_cell(Level& level, Visit visit) const {
  for (Index row = 0; row < rows_; ++row)
    for (int odd = 0; odd < 2; ++odd)
      for (Index k = 0; k < (level.columns + 1 - odd) / 2; ++k)
        visit(row * level.columns + 2 * k + odd, level.halves[odd], (row + 1) * level.stride + k);
}

template <class Visit>
void ColumnCycle::for_each_kept(Index depth, Visit visit) {
  Level& next = levels_[depth + 1];
  for (Index row = 1; row <= rows_; ++row)
    for (int odd = 0; odd < 2; ++odd)
      for (Index k = 0; k < (next.columns + 1 - odd) / 2; ++k)
        visit(row * levels_[depth].stride + 2 * k + odd, next.halves[odd], row * next.stride + k);
}

void ColumnCycle::factorise(Level& level, int odd) {
  Half& half = level.halves[odd];
  const double *ups = half[up].data(), *downs = half[down].data(), *lefts = half[left].data(),
               *rights = half[right].data(), *leaks = half[leak].data();
  double* inverse = half[inverse_pivot].data();
  for (Index n = level.stride, s = n, end = level.end; n < end; n += V::size) {
    const V::Vector diagonal =
        V::at(ups + n) + V::at(downs + n) + V::at(lefts + n) + V::at(rights + n) + V::at(leaks + n);
    const V::Vector pivot =
        diagonal - V::at(ups + n) * V::at(downs + n - s) * V::at(inverse + n - s);
    V::at(inverse + n) = pivot > kLostPivot * diagonal ? 1 / pivot : V::Vector{};
  }
}

template <class Source>
void ColumnCycle::substitute(Level& level, int odd, double* x, Source source) {
  const Half& half = level.halves[odd];
  const double *ups = half[up].data(), *downs = half[down].data(),
               *inverse = half[inverse_pivot].data();
  const Index s = level.stride, end = level.end;
  for (Index n = s; n < end; n += V::size) {
    V::Vector sum;
    source(n, sum);
    V::at(x + n) = (sum + V::at(downs + n - s) * V::at(x + n - s)) * V::at(inverse + n);
  }
  for (Index n = end - V::size; n >= s; n -= V::size)
    V::at(x + n) += V::at(inverse + n) * V::at(ups + n + s) * V::at(x + n + s);
}

// An odd column k lies between the even ones k and k + 1.
void ColumnCycle::relax(Level& level, int odd) {
  const Half& other = level.halves[1 - odd];
  const double *x = other[solution].data() + odd, *given = level.halves[odd][rhs].data();
  const double *rights = other[right].data() + odd, *lefts = other[left].data() + odd;
  substitute(level, odd, level.halves[odd][solution].data(), [=](Index n, V::Vector& sum) {
    sum = V::at(given + n) + V::at(rights + n - 1) * V::at(x + n - 1) +
          V::at(lefts + n) * V::at(x + n);
  });
}

void ColumnCycle::coarsen(Index depth) {
  Level& level = levels_[depth];
  const Half &even = level.halves[0], &odd = level.halves[1];
  factorise(level, 1);
  for (int i = 0; i < 2; ++i) {
    const double* inflow = even[i ? left : right].data() + i;
    std::fill_n(&shares_[i][0], level.stride, 0.0);
    std::fill_n(&shares_[i][level.end], level.stride, 0.0);
    substitute(level, 1, shares_[i].data(),
               [=](Index n, V::Vector& sum) { sum = V::at(inflow + n); });
  }
  for_each_kept(depth, [&](Index n, Half& next, Index m) {
    const double after = shares_[0][n], before = shares_[1][n - 1];
    for (Array a : {up, down, leak})
      next[a][m] = even[a][n] + after * odd[a][n] + before * odd[a][n - 1];
    next[right][m] = after * odd[right][n];
    next[left][m] = before * odd[left][n - 1];
  });
}

void ColumnCycle::set_matrix(std::span<const double> values) {
  matrix_ = values;
  Level& top = levels_[0];
  vectorised([&](auto) {
    [[maybe_unused]] const FlushDenormals flush;
    for_each_cell(top, [&](Index i, Half& half, Index n) {
      double lost = values[slots_[i][leak]];
      for (Array a : {up, left, right, down})
        lost -= half[a][n] = slots_[i][a] == kNone ? 0 : -values[slots_[i][a]];
      half[leak][n] = lost;
    });
    for (Index i = cells_; i < pattern_.size(); ++i) {
      const Index s = pattern_.start[i];
      const auto [row, column] = std::div(pattern_.column[s], top.columns);
      top.halves[column % 2][leak][(row + 1) * top.stride + column / 2] -=
          values[s] * values[pattern_.mirror[s]] / values[s + 1];
    }
    for (Index depth = 0; depth < count(levels_); ++depth) {
      factorise(levels_[depth], 0);
      if (depth + 1 < count(levels_)) coarsen(depth);
    }
  });
}

void ColumnCycle::solve(std::span<const double> given, std::span<double> result) {
  Level& top = levels_[0];
  vectorised([&](auto) {
    [[maybe_unused]] const FlushDenormals flush;
    for_each_cell(top, [&](Index i, Half& half, Index n) { half[rhs][n] = given[i]; });
    for (Index i = cells_; i < pattern_.size(); ++i) {
      const Index s = pattern_.start[i];
      const auto [row, column] = std::div(pattern_.column[s], top.columns);
      top.halves[column % 2][rhs][(row + 1) * top.stride + column / 2] -=
          given[i] * matrix_[pattern_.mirror[s]] / matrix_[s + 1];
    }
    for (Index depth = 0; depth < count(levels_); ++depth) {
      Level& level = levels_[depth];
      auto& [even, odd] = level.halves;
      substitute(level, 0, even[solution].data(),
                 [b = even[rhs].data()](Index n, V::Vector& sum) { sum = V::at(b + n); });
      if (level.columns == 1) break;
      relax(level, 1);
      for_each_kept(depth, [&, &odd = odd](Index n, Half& next, Index m) {
        next[rhs][m] = odd[right][n - 1] * odd[solution][n - 1] + odd[left][n] * odd[solution][n];
      });
    }
    for (Index depth = count(levels_) - 2; depth >= 0; --depth) {
      double* even = levels_[depth].halves[0][solution].data();
      for_each_kept(depth, [&](Index n, Half& next, Index m) { even[n] += next[solution][m]; });
      relax(levels_[depth], 1);
      relax(levels_[depth], 0);
    }
    for_each_cell(top, [&](Index i, Half& half, Index n) { result[i] = half[solution][n]; });
    for (Index i = cells_; i < pattern_.size(); ++i) {
      const Index s = pattern_.start[i];
      result[i] = (given[i] - matrix_[s] * result[pattern_.column[s]]) / matrix_[s + 1];
    }
  });
}

}  // namespace aquifit
