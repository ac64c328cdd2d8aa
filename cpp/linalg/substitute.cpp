// Forward and back substitution. Many right-hand sides lie across the vector lanes, so that each
// value of the factor is read once for all of them. With one, the vectors run down the columns.
#include <algorithm>
#include <ranges>

#include "linalg/factor.hpp"

namespace aquifit {
namespace {

// One panel of a factor, and the block of right-hand sides that it acts on.
template <class T>
struct PanelView {
  PanelView(const Panel& panel, const Index* all_rows, const T* factor, T* rhs, int lanes)
      : width(panel.width),
        height(panel.height),
        rows(all_rows + panel.rows),
        values(factor + panel.values),
        block(rhs),
        own(rhs + std::size_t(panel.first) * lanes),
        stride(lanes) {}

  const T* column(std::size_t j) const { return values + j * height; }
  T* row(int i) const { return block + rows[i] * stride; }
  T* own_row(int i) const { return own + i * stride; }

  int width, height;
  const Index* rows;
  const T* values;
  T *block, *own;
  std::size_t stride;
};

// The panel's own rows change last, and from the bottom, as the others need their old values.
template <class T>
void forward_block(auto registers, const PanelView<T> p, const T* inverse_pivot) {
  for (int end = p.height; end > 0;) {
    const bool own = end <= p.width;
    const int first = std::max(end - kTileRows, own ? 0 : p.width);
    T* rows[kTileRows];
    for (int i = first; i < end; ++i) rows[i - first] = p.row(i);
    for_each_tile<T>(registers, end - first, 0, p.stride, [&](auto& tile, int at) {
      auto row = [&](int i) { return rows[i] + at; };
      tile.load(row);
      tile.subtract(
          0, own ? end - 1 : p.width, [&](int j) { return p.own_row(j) + at; },
          [&](int i, int j) { return (p.column(j) + first)[i]; });
      if (own) tile.scale([&](int i) { return inverse_pivot[first + i]; });
      tile.store(row);
    });
    end = first;
  }
}

template <class T>
void backward_block(auto registers, const PanelView<T> p) {
  for (int first = 0; first < p.width; first += kTileRows) {
    const int rows = std::min(kTileRows, p.width - first);
    for_each_tile<T>(registers, rows, 0, p.stride, [&](auto& tile, int at) {
      auto row = [&](int j) { return p.own_row(first + j) + at; };
      tile.load(row);
      tile.subtract(
          first + 1, p.height, [&](int i) { return p.row(i) + at; },
          [&](int j, int i) { return p.column(first + j)[i]; });
      tile.store(row);
    });
  }
}

template <class R, class T>
void forward_single(R, const PanelView<T> p, const T* inverse_pivot, T* work) {
  using V = Lanes<T, R::bytes>;
  for (int j = 0; j < p.width; j += 4)
    with_constant<4>(p.width - j, [&](auto columns) {
      T known[columns];
      for (int c = 0; c < columns; ++c) known[c] = p.own[j + c];
      for (int i = 0; i < p.height; i += V::size) {
        typename V::Vector sum{};
        if (j > 0) sum = V::at(work + i);
        for (int c = 0; c < columns; ++c) sum += known[c] * V::at(p.column(j + c) + i);
        V::at(work + i) = sum;
      }
    });
  for (int i = 0; i < p.height; ++i) p.block[p.rows[i]] -= work[i];
  for (int j = 0; j < p.width; ++j) p.own[j] *= inverse_pivot[j];
}

template <class R, class T>
void backward_single(R, const PanelView<T> p, T* work) {
  using V = Lanes<T, R::bytes>;
  V::at(work + p.height) = typename V::Vector{};
  for (int i = 0; i < p.height; ++i) work[i] = p.block[p.rows[i]];
  for (int j = 0; j < p.width; j += 4)
    with_constant<4>(p.width - j, [&](auto columns) {
      typename V::Vector sum[columns]{};
      for (int i = 0; i < p.height; i += V::size)
        for (int c = 0; c < columns; ++c) sum[c] += V::at(work + i) * V::at(p.column(j + c) + i);
      for (int c = 0; c < columns; ++c) p.own[j + c] -= V::sum(sum[c]);
    });
}

// A part empties its own outbox, and takes in those of its children.
template <class T>
void collect_outboxes(const Symbolic& s, const Part& part, T* x) {
  const Front& last = s.fronts[part.fronts.back()];
  std::fill_n(x + part.outbox, last.size - last.pivots, T(0));
  for (Index c : part.children) {
    const Part& child = s.parts[c];
    const Front& from = s.fronts[child.fronts.back()];
    const Index* to = &s.own_rows[s.fronts[child.parent_front].rows];
    for (Index i = from.pivots; i < from.size; ++i)
      x[to[s.row_in_parent[from.rows + i]]] += x[child.outbox + i - from.pivots];
  }
}

}  // namespace

template <class T>
void Factor<T>::solve_block(std::span<T> block, int width, bool transposed) const {
  [[maybe_unused]] const FlushDenormals flush;
  const Symbolic& s = *symbolic_;
  const T *lower = lower_.data(), *upper = symmetric_ ? lower : upper_.data();
  if (transposed) std::swap(lower, upper);
  auto view = [&](const Panel& panel, const T* factor) {
    return PanelView<T>(panel, s.rows.data(), factor, block.data(), width);
  };
  vectorised([&](auto registers) {
    for (const Panel& panel : s.panels)
      forward_block(registers, view(panel, lower), &inverse_pivot_[panel.first]);
  });
  vectorised([&](auto registers) {
    for (const Panel& panel : s.panels | std::views::reverse)
      backward_block(registers, view(panel, upper));
  });
}

template <class T>
void Factor<T>::solve_columns(std::span<const double> rhs, std::span<double> solutions,
                              bool transposed) const {
  const Symbolic& s = *symbolic_;
  const std::size_t columns = rhs.size() / s.size(), width = whole_lines<T>(columns);
  Buffer<T> block(s.size() * width, 0);
  for (Index i = 0; i < s.size(); ++i)
    std::copy_n(&rhs[s.unknown[i] * columns], columns, &block[i * width]);
  solve_block(block, width, transposed);
  for (Index i = 0; i < s.size(); ++i)
    std::copy_n(&block[i * width], columns, &solutions[s.unknown[i] * columns]);
}

template <class T>
void Factor<T>::solve(std::span<const double> rhs, std::span<double> solution, Team& team) {
  const Symbolic& s = *symbolic_;
  const T *lower = lower_.data(), *upper = symmetric_ ? lower : upper_.data();
  work_.resize(s.size_with_outboxes);
  T* x = work_.data();
  auto for_each_part = [&](const std::vector<Index>& level, auto kernel) {
    team.run(count(level), [&](int i) {
      [[maybe_unused]] const FlushDenormals flush;
      const Part& part = s.parts[level[i]];
      Buffer<T> work(part.largest_front + kLine<T>);
      vectorised([&](auto registers) { kernel(registers, part, work.data()); });
    });
  };

  team.split(s.size(), [&](Index first, Index end) {
    for (Index i = first; i < end; ++i) x[i] = rhs[s.unknown[i]];
  });
  for (const auto& level : s.levels)
    for_each_part(level, [&](auto registers, const Part& part, T* work) {
      collect_outboxes(s, part, x);
      for (Index p : part.panels)
        forward_single(registers, PanelView<T>(s.panels[p], s.own_rows.data(), lower, x, 1),
                       &inverse_pivot_[s.panels[p].first], work);
    });
  for (const auto& level : s.levels | std::views::reverse)
    for_each_part(level, [&](auto registers, const Part& part, T* work) {
      for (Index p : part.panels | std::views::reverse)
        backward_single(registers, PanelView<T>(s.panels[p], s.rows.data(), upper, x, 1), work);
    });
  team.split(s.size(), [&](Index first, Index end) {
    for (Index i = first; i < end; ++i) solution[i] = x[s.position[i]];
  });
}

template class Factor<float>;
template class Factor<double>;

}  // namespace aquifit
