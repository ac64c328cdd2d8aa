#include "reduction/snapshots.hpp"

#include <cmath>
#include <optional>

#include "sensitivity/linearise.hpp"

namespace aquifit {
namespace {

constexpr double kReduction = 1e-7;  // of the residual, with multigrid

double change_between(double start, double now) {
  return std::isnan(now - start) ? 0 : now - start;
}

class LongStepper {
 public:
  LongStepper(const Run& run, Team& team)
      : run_(run),
        model_(*run.model),
        team_(team),
        history_(run, team),
        lineariser_(run),
        width_(whole_lines<double>(model_.parameters)),
        block_(width_ * model_.unknowns(), 0) {
    if (run.solver.symbolic) factor_.emplace(run.solver.symbolic);
  }

  void advance(Index first, Index last, std::span<const Index> changes) {
    const double length = duration(first, last);
    linearise(last);
    lengthen(run_.steps[last].length / length);
    const auto begin = std::ranges::lower_bound(changes, first);
    const std::span within(begin, std::ranges::lower_bound(changes, last));
    add_forcing(duration(within.empty() ? first : within.back() + 1, last) / length);
    for (Index step : within) {
      linearise(step);
      add_forcing(duration(first, step) / length);
      first = step + 1;
    }
    factor_ ? factor_->solve_block(block_, width_, false) : solve_one_at_a_time(last);
  }

  void write(Index step, double* result, std::size_t stride) {
    const auto start = run_.state(-1), state = history_.state(step, copy_);
    team_.split(model_.unknowns(), [&](Index first, Index end) {
      for (Index i = first; i < end; ++i)
        *std::copy_n(row(i), model_.parameters, result + i * stride) =
            change_between(start[i], state[i]);
    });
  }

 private:
  double* row(Index i) {
    return &block_[width_ * (factor_ ? run_.solver.symbolic->position[i] : i)];
  }

  double duration(Index first, Index last) const {
    double sum = 0;
    for (Index step = first; step <= last; ++step) sum += run_.steps[step].length;
    return sum;
  }

  void linearise(Index step) {
    lineariser_.move_to(step, history_);
    lineariser_.linearise(linear_, team_);
  }

  // Makes the matrix of the long step, and starts its right-hand sides.
  void lengthen(double share) {
    const Pattern& pattern = *model_.pattern;
    Buffer<double>& matrix = linear_.by_state.matrix;
    team_.split(model_.unknowns(), [&](Index first, Index end) {
      for (Index i = first; i < end; ++i) {
        // B is the storage at the old head. Where A has less, its column must stay dominant.
        double surplus = 0;
        for (Index s = pattern.start[i]; s < pattern.start[i + 1]; ++s)
          surplus += matrix[pattern.mirror[s]];
        const double storage = std::max(std::min(linear_.by_state.carry.diagonal[i], surplus), 0.0);
        matrix[pattern.diagonal[i]] -= (1 - share) * storage;
        for (double& value : std::span(row(i), width_)) value *= share * storage;
      }
    });
    if (matrix == matrix_) return;
    matrix_.swap(matrix);
    if (factor_) factor_->factorise(matrix_, team_);
  }

  void add_forcing(double share) {
    for (Index p = 0; p < model_.parameters; ++p)
      linear_.forcing.for_each(p, [&](Index i, double value) { row(i)[p] += share * value; });
  }

  void solve_one_at_a_time(Index step) {
    LinearSolver solver(*model_.pattern, nullptr, model_.layout.heads, team_);
    solver.set_matrix(matrix_);
    Buffer<double> rhs(model_.unknowns()), solution(model_.unknowns());
    for (Index p = 0; p < model_.parameters; ++p) {
      for (Index i = 0; i < count(rhs); ++i) rhs[i] = row(i)[p];
      if (std::ranges::all_of(rhs, [](double value) { return value == 0; })) continue;
      if (!solver.solve(rhs, solution, kReduction))
        throw StepFailure("the snapshots did not converge", kNone, 0, step);
      for (Index i = 0; i < count(rhs); ++i) row(i)[p] = solution[i];
    }
  }

  const Run& run_;
  const Model& model_;
  Team& team_;
  History history_;
  Lineariser lineariser_;
  Linearisation linear_;
  std::optional<Factor<double>> factor_;  // absent with multigrid
  std::size_t width_;
  Buffer<double> block_, matrix_, copy_;
};

}  // namespace

void take_snapshots(const Run& run, std::span<const Index> ends, std::span<const Index> changes,
                    std::span<double> result, Team& team) {
  LongStepper stepper(run, team);
  const std::size_t each = run.model->parameters + 1;
  for (Index k = 0; k < count(ends); ++k) {
    stepper.advance(k ? ends[k - 1] + 1 : 0, ends[k], changes);
    stepper.write(ends[k], &result[k * each], ends.size() * each);
  }
}

void take_changes(const Run& run, std::span<const Index> steps, std::span<double> result,
                  Team& team) {
  History history(run, team);
  Buffer<double> copy;
  for (std::size_t k = 0; k < steps.size(); ++k) {
    const auto start = run.state(-1), state = history.state(steps[k], copy);
    for (std::size_t i = 0; i < state.size(); ++i)
      result[i * steps.size() + k] = change_between(start[i], state[i]);
  }
}

}  // namespace aquifit
