#include <algorithm>

#include "sensitivity/sweep.hpp"

namespace aquifit {
namespace {

// The second is for multigrid on a large system, and for checking single precision.
constexpr double kReduction = 1e-10, kCoarseReduction = 1e-9;
constexpr Index kLarge = 50'000;

class SingleSweeper {
 public:
  explicit SingleSweeper(const Sweep& sweep)
      : sweep_(sweep),
        model_(*sweep.run.model),
        mixed_(!sweep.mixture.empty()),
        history_(sweep.run, sweep.team),
        lineariser_(sweep.run),
        solver_(*model_.pattern, sweep.options.symbolic, model_.layout.heads, sweep.team),
        values_(model_.unknowns()) {
    solver_.check_direct_solves();
    if (!sweep.options.symbolic) solver_.may_change(sweep.run.solver.reserve);
  }

  void take_through(std::span<const Index> batch) {
    // Each is empty while it is zero.
    std::vector<Buffer<double>> solutions(mixed_ ? 1 : batch.size());
    stage_.observed_before = {};
    for (Index step = sweep_.start[batch.front()]; step != sweep_.last + sweep_.direction();
         step += sweep_.direction()) {
      prepare(step);
      for (Index i = 0; i < count(solutions); ++i) advance(batch[i], solutions[i]);
      sweep_.add_direct_effects(stage_, batch);
    }
  }

 private:
  void prepare(Index step) {
    Derivatives& by_state = stage_.linear.by_state;
    if (sweep_.adjoint) {
      std::swap(later_carry_, by_state.carry);
      std::swap(later_sources_, stage_.observed_before);
    }
    lineariser_.move_to(stage_.step = step, history_);
    lineariser_.linearise(stage_.linear, sweep_.team);
    sweep_.observe(stage_);
    const Pattern& pattern = *model_.pattern;
    if (solver_.is_known_symmetric()) {
      solver_.set_matrix(by_state.matrix);
      if (solver_.is_known_symmetric()) return;
    }
    if (sweep_.adjoint)
      sweep_.team.split(pattern.size(), [&](Index first, Index end) {
        for (Index i = first; i < end; ++i)
          for (Index s = pattern.start[i]; s < pattern.diagonal[i]; ++s)
            std::swap(by_state.matrix[s], by_state.matrix[pattern.mirror[s]]);
      });
    const auto& steps = sweep_.run.steps;
    if (const Index last = step - sweep_.direction();
        last >= 0 && last < count(steps) && steps[last].transient != steps[step].transient)
      solver_.expect_another_matrix();
    solver_.set_matrix(by_state.matrix);
  }

  double reduction() const {
    if (mixed_ || (solver_.is_iterative() && model_.unknowns() > kLarge)) return kCoarseReduction;
    // What multigrid leaves is smooth, so its error is far larger than its residual.
    return sweep_.options.symbolic ? kReduction : kReduction / 100;
  }

  // Starts the right-hand side with B, or its transpose, times the last solution.
  void carry_over(std::span<const double> solution) {
    const Carry& carry = sweep_.adjoint ? later_carry_ : stage_.linear.by_state.carry;
    sweep_.team.split(values_.size(), [&](Index first, Index end) {
      for (Index i = first; i < end; ++i) values_[i] = carry.diagonal[i] * solution[i];
    });
    for (const auto [row, column, value] : carry.rest)
      values_[sweep_.adjoint ? column : row] += value * solution[sweep_.adjoint ? row : column];
  }

  void read(Index rhs, const SparseRows& rows, std::span<const double> solution) const {
    sweep_.team.for_rows(rows.rows(), rows.value.size(), [&](Index row) {
      if (rows.empty(row)) return;
      double sum = 0;
      rows.for_each(row, [&](Index i, double weight) { sum += weight * solution[i]; });
      (mixed_ ? sweep_.result[row] : sweep_.entry(rhs, row)) += sum;
    });
  }

  void advance(Index rhs, Buffer<double>& solution) {
    const SparseRows& sources = sweep_.sources(stage_);
    const bool from_later = later_sources_.rows() > 0 && !later_sources_.empty(rhs);
    if (solution.empty()) {
      if (!mixed_ && sources.empty(rhs) && !from_later) return;
      solution.resize(values_.size());
      std::ranges::fill(values_, 0.0);
    } else {
      if (!sweep_.adjoint) read(rhs, stage_.observed_before, solution);
      carry_over(solution);
    }
    auto add = [&](const SparseRows& from, Index row, double factor) {
      from.for_each(row, [&](Index i, double value) { values_[i] += factor * value; });
    };
    if (!mixed_) add(sources, rhs, 1);
    if (from_later) add(later_sources_, rhs, 1);
    for (Index row = 0; row < count(sweep_.mixture); ++row) add(sources, row, sweep_.mixture[row]);
    if (!solver_.solve(values_, solution, reduction()))
      throw StepFailure("the derivatives did not converge", kNone, 0, stage_.step);
    read(rhs, sweep_.output_rows(stage_), solution);
  }

  const Sweep& sweep_;
  const Model& model_;
  bool mixed_;
  History history_;
  Lineariser lineariser_;
  LinearSolver solver_;
  Stage stage_;
  Buffer<double> values_;  // of the right-hand side in hand
  // In an adjoint sweep: what the step after this one does with this one's state.
  Carry later_carry_;
  SparseRows later_sources_;
};

}  // namespace

void sweep_one_at_a_time(const Sweep& sweep) {
  const double fitting = sweep.options.memory / 2 / sizeof(double) / sweep.run.model->unknowns();
  const std::size_t size =
      sweep.mixture.empty() ? std::clamp(fitting, 1.0, 1e9) : sweep.order.size();
  SingleSweeper sweeper(sweep);
  sweep.in_batches(size, [&](auto batch) { sweeper.take_through(batch); });
}

}  // namespace aquifit
