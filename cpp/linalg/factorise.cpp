// The multifrontal elimination.
//
// A front is kept as two lower triangles, one of the matrix and one of its transpose, by columns.
// Each is updated with its own columns and the other's multipliers, so the symmetric case is the
// same code with one side. Vector operations may spill above the diagonal, which is never read.
#include <algorithm>
#include <array>
#include <cmath>

#include "linalg/factor.hpp"

namespace aquifit {
namespace {

// A pivot this small beside its diagonal entry is what rounding left of a zero.
constexpr double kLostPivot = 2e-15;

constexpr Index line_start(Index row) { return row / kLine<double> * kLine<double>; }

class Elimination {
 public:
  Elimination(const Symbolic& symbolic, std::span<const double> matrix, int sides,
              std::array<double*, 2> factors, double* inverse_pivot)
      : s_(symbolic),
        matrix_(matrix),
        sides_(sides),
        factors_(factors),
        inverse_pivot_(inverse_pivot),
        dense_(std::size_t(sides) * s_.largest_front * whole_lines<double>(s_.largest_front)) {}

  void eliminate(const Front& front) {
    size_ = front.size;
    stride_ = whole_lines<double>(size_);
    assemble(front);
    for (Index j = 0, p = front.panel; j < front.pivots; j += kPanelWidth, ++p)
      vectorised([&](auto registers) { eliminate_panel(registers, s_.panels[p], j); });
    push_remainder(front);
  }

 private:
  double* column(int side, Index j) {
    return dense_.data() + (std::size_t(side) * size_ + j) * stride_;
  }
  int other(int side) const { return sides_ - 1 - side; }
  double diagonal(Index position) const {
    return matrix_[s_.pattern->diagonal[s_.unknown[position]]];
  }

  void assemble(const Front& front) {
    for (int side = 0; side < sides_; ++side) {
      for (Index j = 0; j < size_; ++j)
        std::fill(column(side, j) + line_start(std::max(j - kTileRows, 0)), column(side, j + 1),
                  0.0);
      for (Index j = 0, position = front.first; j < front.pivots; ++j, ++position) {
        double* target = column(side, j);
        target[j] = diagonal(position);
        for (Index e = s_.entry_start[position]; e < s_.entry_start[position + 1]; ++e) {
          const auto [slot, row] = s_.entries[e];
          target[row] = matrix_[side == 0 ? slot : s_.pattern->mirror[slot]];
        }
      }
    }
    for (Index c = front.child; c != kNone; c = s_.fronts[c].sibling) pop_remainder(s_.fronts[c]);
  }

  std::size_t remainder_size(const Front& front) const {
    const std::size_t rows = front.size - front.pivots;
    return sides_ * rows * (rows + 1) / 2;
  }

  void push_remainder(const Front& front) {
    if (stack_.size() < top_ + remainder_size(front))
      stack_.resize(2 * (top_ + remainder_size(front)));
    double* target = stack_.data() + top_;
    for (int side = 0; side < sides_; ++side)
      for (Index j = front.pivots; j < size_; ++j)
        target = std::copy(column(side, j) + j, column(side, j) + size_, target);
    top_ += remainder_size(front);
  }

  void pop_remainder(const Front& child) {
    top_ -= remainder_size(child);
    const double* source = stack_.data() + top_;
    const Index* row = s_.row_in_parent.data() + child.rows;
    for (int side = 0; side < sides_; ++side)
      for (Index j = child.pivots; j < child.size; ++j) {
        double* target = column(side, row[j]);
        for (Index i = j; i < child.size; ++i) target[row[i]] += *source++;
      }
  }

  // Eliminates the panel's columns, which start at column `first` of the front.
  void eliminate_panel(auto registers, const Panel& panel, Index first) {
    const Index end = first + panel.width;
    for (Index j = first; j < size_;) {
      const Index columns = std::min<Index>(kTileRows, (j < end ? end : size_) - j);
      if (j > first) update(registers, panel, first, j, columns);
      if (j < end)
        for (Index p = j; p < j + columns; ++p) pivot(panel, first, p, j + columns);
      j += columns;
    }
  }

  // Applies the panel's finished columns to the columns j ... j + columns of the front.
  void update(auto registers, const Panel& panel, Index first, Index j, Index columns) {
    const Index finished = std::min(j - first, panel.width);
    const std::size_t stride = stride_, height = panel.height;
    for (int side = 0; side < sides_; ++side) {
      const double* multiplier = factors_[other(side)] + panel.values + (j - first);
      const double* source = column(side, first);
      double* target = column(side, j);
      for_each_tile<double>(registers, columns, line_start(j), stride_, [&](auto& tile, int at) {
        auto row = [&](int i) { return target + i * stride + at; };
        tile.load(row);
        tile.subtract(
            0, finished, [&](int p) { return source + p * stride + at; },
            [&](int i, int p) { return multiplier[p * height + i]; });
        tile.store(row);
      });
    }
  }

  // Stores the multipliers of column p, and applies them to the columns up to `end`.
  void pivot(const Panel& panel, Index first, Index p, Index end) {
    const Index position = panel.first + p - first;
    const double value = column(0, p)[p];
    const double inverse =
        std::abs(value) > kLostPivot * std::abs(diagonal(position)) ? 1 / value : 0;
    inverse_pivot_[position] = inverse;
    for (int side = 0; side < sides_; ++side) {
      const double* source = column(side, p);
      double* stored = factors_[side] + panel.values + std::size_t(p - first) * panel.height;
#pragma omp simd
      for (Index i = p + 1; i < size_; ++i) stored[i - first] = source[i] * inverse;
      for (Index j = p + 1; j < end; ++j) {
        const double multiplier = column(other(side), p)[j] * inverse;
        double* target = column(side, j);
#pragma omp simd simdlen(8)
        for (Index i = line_start(j); i < stride_; ++i) target[i] -= multiplier * source[i];
      }
    }
  }

  const Symbolic& s_;
  std::span<const double> matrix_;
  int sides_;
  std::array<double*, 2> factors_;
  double* inverse_pivot_;
  AlignedVector<double> dense_;
  Index size_ = 0, stride_ = 0;
  std::vector<double> stack_;  // what finished fronts pass on to their parents
  std::size_t top_ = 0;
};

}  // namespace

bool Factor::holds(std::span<const double> values) const {
  return std::ranges::equal(values, matrix_);
}

bool Factor::has_negative_pivot() const {
  return std::ranges::any_of(inverse_pivot_, [](double inverse) { return inverse < 0; });
}

void Factor::factorise(std::span<const double> values) {
  if (holds(values)) return;
  const Symbolic& s = *symbolic_;
  matrix_.clear();
  symmetric_ = s.pattern->is_symmetric(values);
  lower_.resize(s.factor_size);
  if (!symmetric_) upper_.resize(s.factor_size);
  inverse_pivot_.resize(s.size());
  Elimination elimination(s, values, symmetric_ ? 1 : 2, {lower_.data(), upper_.data()},
                          inverse_pivot_.data());
  for (const Front& front : s.fronts) elimination.eliminate(front);
  matrix_.assign(values.begin(), values.end());
  ++factorisations_;
}

}  // namespace aquifit
