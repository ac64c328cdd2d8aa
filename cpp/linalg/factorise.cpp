// The multifrontal elimination.
//
// A front is kept as two lower triangles, one of the matrix and one of its transpose, by columns.
// Each is updated with its own columns and the other's multipliers, so the symmetric case is the
// same code with one triangle. Vector operations may spill above the diagonal, which is never read.
#include <algorithm>
#include <array>
#include <cmath>

#include "linalg/factor.hpp"

namespace aquifit {
namespace {

// A pivot this small beside its diagonal entry is what rounding left of a zero.
constexpr double kZeroPivot = 2e-15;

constexpr Index line_start(Index row) { return row / kLine<double> * kLine<double>; }

// What finished fronts pass on to their parents.
struct Stack {
  Buffer<double> values;
  std::size_t top = 0;
};

// What the parts of one factorisation share.
template <class T>
struct Job {
  const Symbolic& symbolic;
  std::span<const double> matrix;
  int triangles;
  std::array<T*, 2> factors;
  T* inverse_pivot;
  std::vector<Stack> stacks;  // by part
};

template <class T>
class Elimination {
 public:
  Elimination(Job<T>& job, Index largest_front)
      : job_(job),
        s_(job.symbolic),
        triangles_(job.triangles),
        dense_(std::size_t(triangles_) * largest_front * whole_lines<double>(largest_front)),
        multipliers_(std::size_t(triangles_) * kPanelWidth * whole_lines<double>(largest_front)) {}

  void eliminate(const Front& front, Team& team) {
    size_ = front.size;
    stride_ = whole_lines<double>(size_);
    vectorised([&](auto registers) {
      assemble(front);
      for (Index j = 0, p = front.panel; j < front.pivots; j += kPanelWidth, ++p) {
        if (size_ > 4 * kPanelWidth) team.poll();
        eliminate_panel(registers, s_.panels[p], j);
        for (int triangle = 0; triangle < triangles_; ++triangle)
          store_panel(registers, triangle, s_.panels[p], j);
      }
      push_remainder(front);
    });
  }

 private:
  double* column(int triangle, Index j) {
    return dense_.data() + (std::size_t(triangle) * size_ + j) * stride_;
  }
  // Column p of the panel, by row of the front.
  double* multipliers(int triangle, Index p) {
    return multipliers_.data() + (std::size_t(p) * triangles_ + triangle) * stride_;
  }
  int other(int triangle) const { return triangles_ - 1 - triangle; }
  double diagonal(Index position) const {
    return job_.matrix[s_.pattern->diagonal[s_.unknown[position]]];
  }

  void assemble(const Front& front) {
    for (int triangle = 0; triangle < triangles_; ++triangle) {
      if (size_ <= kPanelWidth)
        std::fill(column(triangle, 0), column(triangle, size_), 0.0);
      else
        for (Index j = 0; j < size_; ++j)
          std::fill(column(triangle, j) + line_start(std::max(j - kTileRows, 0)),
                    column(triangle, j + 1), 0.0);
      for (Index j = 0, position = front.first; j < front.pivots; ++j, ++position) {
        double* target = column(triangle, j);
        target[j] = diagonal(position);
        for (Index e = s_.entry_start[position]; e < s_.entry_start[position + 1]; ++e) {
          const auto [slot, row] = s_.entries[e];
          target[row] = job_.matrix[triangle == 0 ? slot : s_.pattern->mirror[slot]];
        }
      }
    }
    for (Index c = front.child; c != kNone; c = s_.fronts[c].sibling) {
      pop_remainder(s_.fronts[c]);
      if (s_.fronts[c].part != front.part) job_.stacks[s_.fronts[c].part] = Stack();
    }
  }

  std::size_t remainder_size(const Front& front) const {
    const std::size_t rows = front.size - front.pivots;
    return triangles_ * rows * (rows + 1) / 2;
  }

  void push_remainder(const Front& front) {
    Stack& stack = job_.stacks[front.part];
    const std::size_t top = stack.top + remainder_size(front);
    if (stack.values.size() < top) stack.values.resize(top);
    double* target = stack.values.data() + stack.top;
    for (int triangle = 0; triangle < triangles_; ++triangle)
      for (Index j = front.pivots; j < size_; ++j)
        target = std::copy(column(triangle, j) + j, column(triangle, j) + size_, target);
    stack.top = top;
  }

  void pop_remainder(const Front& child) {
    Stack& stack = job_.stacks[child.part];
    stack.top -= remainder_size(child);
    const double* source = stack.values.data() + stack.top;
    const Index* row = s_.row_in_parent.data() + child.rows;
    for (int triangle = 0; triangle < triangles_; ++triangle)
      for (Index j = child.pivots; j < child.size; ++j) {
        double* target = column(triangle, row[j]);
#pragma GCC unroll 4
        for (Index i = j; i < child.size; ++i) target[row[i]] += *source++;
      }
  }

  // Eliminates the panel's columns, which start at column `first` of the front.
  void eliminate_panel(auto registers, const Panel& panel, Index first) {
    const Index end = first + panel.width;
    for (Index j = first; j < size_;) {
      const Index columns = std::min<Index>(kTileRows, (j < end ? end : size_) - j);
      if (j > first) update(registers, first, std::min(j, end) - first, j, columns);
      if (j < end)
        for (Index p = j; p < j + columns; ++p) pivot(registers, panel, first, p, j + columns);
      j += columns;
    }
  }

  // Applies the panel's finished columns to the columns j ... j + columns of the front.
  void update(auto registers, Index first, Index finished, Index j, Index columns) {
    const std::size_t stride = stride_, across = triangles_ * stride;
    for (int triangle = 0; triangle < triangles_; ++triangle) {
      const double* multiplier = multipliers(other(triangle), 0) + j;
      const double* source = column(triangle, first);
      double* target = column(triangle, j);
      for_each_tile<double>(registers, columns, line_start(j), stride_, [&](auto& tile, int at) {
        auto row = [&](int i) { return target + i * stride + at; };
        tile.load(row);
        tile.subtract(
            0, finished, [&](int p) { return source + p * stride + at; },
            [&](int i, int p) { return multiplier[p * across + i]; });
        tile.store(row);
      });
    }
  }

  // Finds the multipliers of column p, and applies them to the columns up to `end`.
  template <class R>
  void pivot(R, const Panel& panel, Index first, Index p, Index end) {
    using V = Lanes<double, R::bytes>;
    const Index position = panel.first + p - first, stride = stride_;
    const double value = column(0, p)[p];
    const double inverse =
        std::abs(value) > kZeroPivot * std::abs(diagonal(position)) ? 1 / value : 0;
    job_.inverse_pivot[position] = inverse;
    for (int triangle = 0; triangle < triangles_; ++triangle) {
      const double* source = column(triangle, p);
      double* found = multipliers(triangle, p - first);
      for (Index i = line_start(p); i < stride; i += V::size)
        V::at(found + i) = V::at(source + i) * inverse;
      for (Index j = p + 1; j < end; ++j) {
        const double multiplier = column(other(triangle), p)[j] * inverse;
        double* target = column(triangle, j);
        for (Index i = line_start(p); i < stride; i += V::size)
          V::at(target + i) -= multiplier * V::at(source + i);
      }
    }
  }

  // From the right, column j of M is that of L, less L[i, j] times each later column i of M.
  template <class R>
  void store_panel(R registers, int triangle, const Panel& panel, Index first) {
    const std::size_t across = triangles_ * stride_;
    double* const columns = multipliers(triangle, 0);
    for (Index j = panel.width - 1; j >= 0; --j) {
      double* own = columns + j * across;
      double of_panel[kPanelWidth];
      for (Index i = j + 1; i < panel.width; ++i) of_panel[i] = own[first + i];
      for (Index i = line_start(first); i <= first + j; ++i) own[i] = 0;
      if (j + 1 < panel.width)
        for_each_tile<double>(
            registers, 1, line_start(first + j), stride_, [&](auto& tile, int at) {
              auto row = [&](int) { return own + at; };
              tile.load(row);
              tile.subtract(
                  j + 1, panel.width, [&](int i) { return columns + i * across + at; },
                  [&](int, int i) { return of_panel[i]; });
              tile.store(row);
            });
      std::copy_n(own + first, panel.height,
                  job_.factors[triangle] + panel.values + std::size_t(j) * panel.height);
    }
  }

  Job<T>& job_;
  const Symbolic& s_;
  int triangles_;
  Buffer<double> dense_, multipliers_;
  Index size_ = 0, stride_ = 0;
};

}  // namespace

template <class T>
void Factor<T>::factorise(std::span<const double> values, Team& team) {
  const Symbolic& s = *symbolic_;
  symmetric_ = s.pattern->is_symmetric(values);
  // Vectors are read past the end of a column, and so of the last.
  for (Buffer<T>* factor : {&lower_, symmetric_ ? &lower_ : &upper_}) {
    factor->resize(s.factor_size + 2 * kLine<T>);
    std::fill(factor->begin() + s.factor_size, factor->end(), T(0));
  }
  inverse_pivot_.resize(s.size());
  Job<T> job{s,
             values,
             symmetric_ ? 1 : 2,
             {lower_.data(), upper_.data()},
             inverse_pivot_.data(),
             std::vector<Stack>(s.parts.size())};
  for (const auto& level : s.levels)
    team.run(count(level), [&](int i) {
      [[maybe_unused]] const FlushDenormals flush;
      const Part& part = s.parts[level[i]];
      Elimination<T> elimination(job, part.largest_front);
      for (Index f : part.fronts) elimination.eliminate(s.fronts[f], team);
    });
}

template void Factor<float>::factorise(std::span<const double>, Team&);
template void Factor<double>::factorise(std::span<const double>, Team&);

}  // namespace aquifit
