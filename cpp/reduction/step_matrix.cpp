#include "reduction/step_matrix.hpp"

#include <algorithm>

#include "linalg/solver.hpp"

namespace aquifit {
namespace {

constexpr double kShapeReduction = 1e-6;  // of the residual, with multigrid

}  // namespace

StepMatrix::StepMatrix(std::shared_ptr<const Pattern> pattern,
                       std::shared_ptr<const Symbolic> symbolic, std::vector<double> values,
                       Team& team)
    : pattern_(std::move(pattern)), symbolic_(std::move(symbolic)), values_(std::move(values)) {
  if (symbolic_) factor_.emplace(symbolic_).factorise(values_, team);
}

bool StepMatrix::solve(std::span<double> columns, Team& team) {
  const std::scoped_lock lock(busy_);
  const Index width = columns.size() / size();
  if (!factor_) return iterate(columns, width, team);
  if (width > 1) {
    substitute(columns, width, team);
  } else {
    work_.assign(columns.begin(), columns.end());
    factor_->solve(work_, columns, team);
  }
  return true;
}

// Each thread takes some whole lines of columns, in a block of its own.
void StepMatrix::substitute(std::span<double> columns, Index width, Team& team) {
  const std::size_t rows = size(), lines = whole_lines<double>(width) / kLine<double>;
  const std::size_t parts = std::min<std::size_t>(lines, team.threads());
  work_.resize(rows * lines * kLine<double>);
  team.run(parts, [&](std::size_t part) {
    team.poll();
    const std::size_t first = lines * part / parts * kLine<double>;
    const std::size_t stride = lines * (part + 1) / parts * kLine<double> - first;
    const std::size_t used = std::min(stride, width - first);
    const auto block = std::span(work_).subspan(rows * first, rows * stride);
    auto given = [&](std::size_t i) { return &columns[std::size_t(width) * i + first]; };
    auto placed = [&](std::size_t i) { return &block[stride * symbolic_->position[i]]; };
    for (std::size_t i = 0; i < rows; ++i)
      std::fill_n(std::copy_n(given(i), used, placed(i)), stride - used, 0.0);
    factor_->solve_block(block, stride, false);
    for (std::size_t i = 0; i < rows; ++i) std::copy_n(placed(i), used, given(i));
  });
}

bool StepMatrix::iterate(std::span<double> columns, Index width, Team& team) const {
  LinearSolver solver(*pattern_, nullptr, size(), team);
  solver.set_matrix(values_);
  Buffer<double> rhs(size()), solution(size());
  for (Index j = 0; j < width; ++j) {
    for (std::size_t i = 0; i < rhs.size(); ++i) rhs[i] = columns[i * width + j];
    if (std::ranges::all_of(rhs, [](double value) { return value == 0; })) continue;
    if (!solver.solve(rhs, solution, kShapeReduction)) return false;
    for (std::size_t i = 0; i < rhs.size(); ++i) columns[i * width + j] = solution[i];
  }
  return true;
}

}  // namespace aquifit
