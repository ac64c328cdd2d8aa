// Forward and back substitution. Many right-hand sides lie across the vector lanes, so that each
// value of the factor is read once for all of them.
#include <algorithm>

#include "linalg/factor.hpp"

namespace aquifit {
namespace {

// One panel of a factor, and the block of right-hand sides that it acts on.
struct PanelView {
  PanelView(const Symbolic& s, const Panel& panel, const double* factor, double* sides, int lanes)
      : width(panel.width),
        height(panel.height),
        rows(s.rows.data() + panel.rows),
        values(factor + panel.values),
        block(sides),
        own(sides + std::size_t(panel.first) * lanes),
        stride(lanes) {}

  const double* column(int j) const { return values + std::size_t(j) * height; }
  double* row(int i) const { return block + rows[i] * stride; }
  double* own_row(int i) const { return own + i * stride; }

  int width, height;
  const Index* rows;
  const double* values;
  double *block, *own;
  std::size_t stride;
};

void forward_block(auto registers, const PanelView p) {
  for (int first = 0; first < p.height;) {
    const bool triangle = first < p.width;
    const int rows = std::min(kTileRows, (triangle ? p.width : p.height) - first);
    for_each_tile<double>(registers, rows, 0, p.stride, [&](auto& tile, int at) {
      auto row = [&](int i) { return p.row(first + i) + at; };
      tile.load(row);
      tile.subtract(
          0, std::min(first, p.width), [&](int j) { return p.own_row(j) + at; },
          [&](int i, int j) { return p.column(j)[first + i]; });
      if (triangle) {
#pragma GCC unroll 6
        for (int j = 0; j < tile.rows; ++j)
#pragma GCC unroll 6
          for (int i = j + 1; i < tile.rows; ++i)
            tile.subtract_row(i, j, p.column(first + j)[first + i]);
      }
      tile.store(row);
    });
    first += rows;
  }
}

void backward_block(auto registers, const PanelView p, const double* inverse_pivot) {
  for (int end = p.width; end > 0; end -= kTileRows) {
    const int first = std::max(end - kTileRows, 0);
    for_each_tile<double>(registers, end - first, 0, p.stride, [&](auto& tile, int at) {
      auto row = [&](int j) { return p.own_row(first + j) + at; };
      tile.load(row);
      tile.scale([&](int j) { return inverse_pivot[first + j]; });
      tile.subtract(
          end, p.height, [&](int i) { return p.row(i) + at; },
          [&](int j, int i) { return p.column(first + j)[i]; });
#pragma GCC unroll 6
      for (int i = tile.rows - 1; i > 0; --i)
#pragma GCC unroll 6
        for (int j = 0; j < i; ++j) tile.subtract_row(j, i, p.column(first + j)[first + i]);
      tile.store(row);
    });
  }
}

// With one right-hand side the vectors run down the columns, over a gathered copy of their rows.
void forward_single(const PanelView p, double* work) {
  for (int i = 0; i < p.height; ++i) work[i] = p.block[p.rows[i]];
  for (int j = 0; j < p.width; ++j) {
    const double known = work[j], *column = p.column(j);
#pragma omp simd
    for (int i = j + 1; i < p.height; ++i) work[i] -= column[i] * known;
  }
  for (int i = 0; i < p.height; ++i) p.block[p.rows[i]] = work[i];
}

void backward_single(const PanelView p, const double* inverse_pivot, double* work) {
  for (int i = p.width; i < p.height; ++i) work[i] = p.block[p.rows[i]];
  for (int j = p.width - 1; j >= 0; --j) {
    const double* column = p.column(j);
    double known = 0;
#pragma omp simd reduction(+ : known)
    for (int i = j + 1; i < p.height; ++i) known += column[i] * work[i];
    p.own[j] = work[j] = p.own[j] * inverse_pivot[j] - known;
  }
}

}  // namespace

void Factor::solve_block(std::span<double> block, int width, bool transposed) const {
  const Symbolic& s = *symbolic_;
  const double *lower = lower_.data(), *upper = symmetric_ ? lower : upper_.data();
  if (transposed) std::swap(lower, upper);
  auto view = [&](const Panel& panel, const double* factor) {
    return PanelView(s, panel, factor, block.data(), width);
  };
  if (width == 1) {
    std::vector<double> work(s.largest_front);
    vectorised([&](auto) {
      for (const Panel& panel : s.panels) forward_single(view(panel, lower), work.data());
      for (auto panel = s.panels.rbegin(); panel != s.panels.rend(); ++panel)
        backward_single(view(*panel, upper), &inverse_pivot_[panel->first], work.data());
    });
    return;
  }
  vectorised([&](auto registers) {
    for (const Panel& panel : s.panels) forward_block(registers, view(panel, lower));
  });
  vectorised([&](auto registers) {
    for (auto panel = s.panels.rbegin(); panel != s.panels.rend(); ++panel)
      backward_block(registers, view(*panel, upper), &inverse_pivot_[panel->first]);
  });
}

void Factor::solve(std::span<double> values, bool transposed) const {
  const Symbolic& s = *symbolic_;
  std::vector<double> ordered(s.size());
  for (Index i = 0; i < s.size(); ++i) ordered[i] = values[s.unknown[i]];
  solve_block(ordered, 1, transposed);
  for (Index i = 0; i < s.size(); ++i) values[s.unknown[i]] = ordered[i];
}

}  // namespace aquifit
