#include <algorithm>

#include "sensitivity/sweep.hpp"

namespace aquifit {
namespace {

// The second is for where digits are dear, and for checking single precision.
constexpr double kReduction = 1e-10, kCoarseReduction = 1e-9;

class SingleSweeper {
 public:
  explicit SingleSweeper(const Sweep& sweep)
      : sweep_(sweep),
        model_(*sweep.run.model),
        history_(sweep.run, sweep.team),
        lineariser_(sweep.run),
        solver_(*model_.pattern, sweep.options.symbolic, model_.head_count, sweep.team),
        side_(model_.unknowns()) {}

  void take_through(std::span<const Index> sides) {
    // Each is empty while it is zero.
    std::vector<Buffer<double>> solutions(sweep_.mixture.empty() ? sides.size() : 1);
    for (Index step = sweep_.start[sides.front()]; step != sweep_.last + sweep_.direction();
         step += sweep_.direction()) {
      prepare(step);
      for (Index i = 0; i < count(solutions); ++i) advance(sides[i], solutions[i]);
      sweep_.add_direct_effects(stage_, sides);
    }
  }

 private:
  void prepare(Index step) {
    Derivatives& by_state = stage_.linear.by_state;
    later_storage_.swap(by_state.storage);
    lineariser_.move_to(stage_.step = step, history_);
    lineariser_.linearise(stage_.linear, sweep_.team);
    sweep_.observe(stage_);
    const Pattern& pattern = *model_.pattern;
    if (sweep_.adjoint && !model_.symmetric)
      sweep_.team.split(pattern.size(), [&](Index first, Index end) {
        for (Index i = first; i < end; ++i)
          for (Index s = pattern.start[i]; s < pattern.diagonal[i]; ++s)
            std::swap(by_state.matrix[s], by_state.matrix[pattern.mirror[s]]);
      });
    solver_.set_matrix(by_state.matrix);
  }

  double reduction(bool mixed) const {
    if (mixed || solver_.digits_are_dear()) return kCoarseReduction;
    // What multigrid leaves is smooth, so its error is far larger than its residual.
    return sweep_.options.symbolic ? kReduction : kReduction / 100;
  }

  void advance(Index side, Buffer<double>& solution) {
    const SparseRows &sources = sweep_.sources(stage_), &readers = sweep_.readers(stage_);
    const bool mixed = !sweep_.mixture.empty();
    if (solution.empty()) {
      if (!mixed && sources.empty(side)) return;
      solution.resize(side_.size());
      std::ranges::fill(side_, 0.0);
    } else {
      const auto& carry = sweep_.adjoint ? later_storage_ : stage_.linear.by_state.storage;
      sweep_.team.split(side_.size(), [&](Index first, Index end) {
        for (Index i = first; i < end; ++i) side_[i] = carry[i] * solution[i];
      });
    }
    auto add_source = [&](Index row, double factor) {
      sources.for_each(row, [&](Index i, double value) { side_[i] += factor * value; });
    };
    if (!mixed) add_source(side, 1);
    for (Index row = 0; row < count(sweep_.mixture); ++row) add_source(row, sweep_.mixture[row]);
    if (!solver_.solve(side_, solution, reduction(mixed)))
      throw StepFailure("the derivatives did not converge", kNone, 0, stage_.step);
    sweep_.team.for_rows(readers.rows(), readers.value.size(), [&](Index reader) {
      if (readers.empty(reader)) return;
      double sum = 0;
      readers.for_each(reader, [&](Index i, double weight) { sum += weight * solution[i]; });
      (mixed ? sweep_.result[reader] : sweep_.entry(side, reader)) += sum;
    });
  }

  const Sweep& sweep_;
  const Model& model_;
  History history_;
  Lineariser lineariser_;
  LinearSolver solver_;
  Stage stage_;
  Buffer<double> side_, later_storage_;
};

}  // namespace

void sweep_singly(const Sweep& sweep) {
  const double fitting = sweep.options.memory / 2 / sizeof(double) / sweep.run.model->unknowns();
  const std::size_t batch =
      sweep.mixture.empty() ? std::clamp(fitting, 1.0, 1e9) : sweep.sides.size();
  SingleSweeper sweeper(sweep);
  sweep.in_batches(batch, [&](auto sides) { sweeper.take_through(sides); });
}

}  // namespace aquifit
