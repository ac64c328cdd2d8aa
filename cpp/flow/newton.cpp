#include "flow/newton.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace aquifit {
namespace {

// As shares of the model's length scale: the last Newton step, which leaves an error of its square,
// and the head error that rounding alone accounts for.
constexpr double kTolerance = 1e-10;
constexpr double kRoundingError = 4e-16;
constexpr double kPseudoStepTolerance = 1e-6;

constexpr int kNewtonIterations = 40;
constexpr int kPseudoStepIterations = 12;
constexpr int kPseudoSteps = 400;
constexpr int kPicardIterations = 300;
constexpr int kHalvings = 8;

// Picard hands over to Newton when no saturated thickness changes by more than this share.
constexpr double kHandOver = 0.1;

double largest(std::span<const double> values) {
  double result = 0;
  for (double value : values)
    if (!(std::abs(value) <= result)) result = std::isnan(value) ? INFINITY : std::abs(value);
  return result;
}

}  // namespace

StepSolver::StepSolver(Conditions& conditions, std::shared_ptr<const Symbolic> symbolic,
                       const Resources& resources)
    : conditions_(conditions),
      model_(conditions.model),
      resources_(resources),
      factor_(std::move(symbolic)),
      conductance_(total_conductance(conditions)),
      floor_(model_.cells.bottom) {
  for (Index cell = model_.cell_count() - 1; cell >= 0; --cell) {
    if (model_.cells.below[cell] != kNone) floor_[cell] = floor_[model_.cells.below[cell]];
    length_scale_ += model_.thickness(cell) / model_.cell_count();
    any_can_dry_ |= model_.can_dry(cell);
  }
}

void StepSolver::solve(std::vector<double>& state) {
  state_ = state;
  pull_ = 0;
  complete_state(conditions_, state_);
  for (Index cell = 0; any_can_dry_ && cell < model_.cell_count(); ++cell)
    if (conditions_.status[cell] == Status::fixed && model_.can_dry(cell) &&
        state_[cell] <= model_.cells.bottom[cell])
      throw StepFailure("a constant head lies at or under the bottom of its cell", cell, 0);

  const auto guess = state_;
  const auto status = conditions_.status;
  if (!(any_can_dry_ ? picard_then_newton() : newton(kNewtonIterations, kTolerance))) {
    state_ = guess;
    conditions_.status = status;
    if (!continuation()) fail();
  }
  state = state_;
}

// Evaluates the residual at the state, and returns its norm.
double StepSolver::measure() {
  complete_state(conditions_, state_);
  evaluate(conditions_, state_, balance_);
  double sum = 0;
  for (Index cell = 0; cell < model_.cell_count(); ++cell) {
    double& residual = balance_.residual[cell];
    if (pull_ > 0 && conditions_.active(cell))
      residual += pull_ * model_.cells.area[cell] * (anchor_[cell] - state_[cell]);
    sum += residual * residual;
  }
  return std::sqrt(sum);
}

void StepSolver::find_step() {
  resources_.poll();
  ++iterations_;
  differentiate(conditions_, state_, derivatives_);
  for (Index cell = 0; pull_ > 0 && cell < model_.cell_count(); ++cell)
    derivatives_.matrix[model_.pattern->diagonal[cell]] += pull_ * model_.cells.area[cell];
  factor_.factorise(derivatives_.matrix);
  step_ = balance_.residual;
  factor_.solve(step_);
  step_.resize(model_.cell_count());
}

// Whether each cell's residual is no more than an error of this size in its head would cause.
bool StepSolver::balanced(double head_error) const {
  for (Index cell = 0; cell < model_.cell_count(); ++cell) {
    const double stiffness =
        std::max(conductance_[cell], derivatives_.matrix[model_.pattern->diagonal[cell]]);
    if (!(std::abs(balance_.residual[cell]) <= head_error * stiffness)) return false;
  }
  return true;
}

// The tangent knows nothing of what lies beyond a cell's bottom, so a head approaches it by steps.
double StepSolver::limited(Index cell, double from, double to) const {
  if (!model_.cells.cell_type[cell] || !conditions_.active(cell)) return to;
  const double bottom = model_.newton ? floor_[cell] : model_.cells.bottom[cell];
  if (model_.newton && from - bottom < 1e-7 * model_.thickness(cell)) return to;
  return std::max(to, bottom + 0.1 * (from - bottom));
}

// Moves along the step until the norm is under `allowed`. Returns it, or NaN if that fails.
double StepSolver::line_search(double allowed) {
  base_ = state_;
  double length = 1;
  for (int halving = 0; halving <= kHalvings; ++halving, length /= 2) {
    for (Index cell = 0; cell < model_.cell_count(); ++cell)
      state_[cell] = limited(cell, base_[cell], base_[cell] + length * step_[cell]);
    const double norm = measure();
    if (norm < allowed) return norm;
  }
  return NAN;
}

bool StepSolver::newton(int most_iterations, double tolerance) {
  // The norm may rise for a while: crossing a kink often needs that.
  std::array<double, 4> recent;
  double norm = measure();
  recent.fill(norm);
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    find_step();
    const double size = largest(step_);
    const double heads = largest(std::span(state_).first(model_.cell_count()));
    const double small = tolerance * (length_scale_ + heads);
    // A negative pivot marks the unstable second root that a pumped unconfined cell has.
    if (!std::isfinite(size) || (any_can_dry_ && factor_.has_negative_pivot())) return false;
    norm = line_search(size <= small ? INFINITY : std::ranges::max(recent));
    if (std::isnan(norm)) return false;
    if (size <= small) return balanced(10 * small);
    if (balanced(kRoundingError * largest(std::span(state_).first(model_.cell_count()))))
      return true;
    recent[iteration % recent.size()] = norm;
  }
  return false;
}

// Takes the cells that have no water left out of the model, for good. Returns whether any was.
bool StepSolver::dry_out() {
  bool any = false;
  for (Index cell = 0; cell < model_.cell_count(); ++cell)
    if (conditions_.active(cell) && model_.can_dry(cell) &&
        state_[cell] - model_.cells.bottom[cell] <= 1e-9 * model_.thickness(cell)) {
      conditions_.status[cell] = Status::dry;
      any = true;
    }
  return any;
}

bool StepSolver::picard_then_newton() {
  double hand_over = kHandOver;
  for (int iteration = 0; iteration < kPicardIterations; ++iteration) {
    measure();
    conditions_.picard = true;
    find_step();
    conditions_.picard = false;
    if (!std::isfinite(largest(step_))) return false;
    double change = 0;
    for (Index cell = 0; cell < model_.cell_count(); ++cell) {
      state_[cell] += step_[cell];
      if (conditions_.active(cell) && model_.can_dry(cell))
        change =
            std::max(change, std::abs(step_[cell] / (state_[cell] - model_.cells.bottom[cell])));
    }
    if (dry_out() || change > hand_over) continue;
    const auto reached = state_;
    if (newton(kPseudoStepIterations, kTolerance)) return true;
    if (change == 0) return false;
    state_ = reached;
    hand_over = change / 4;
  }
  return false;
}

// Implicit steps in pseudo-time. Each is easy if it is short; they grow as they succeed.
bool StepSolver::continuation() {
  measure();
  // Start where the worst imbalance moves a head by a tenth of the length scale.
  double pull = std::numeric_limits<double>::min();
  for (Index cell = 0; cell < model_.cell_count(); ++cell)
    pull = std::max(
        pull, std::abs(balance_.residual[cell]) / (model_.cells.area[cell] * 0.1 * length_scale_));
  for (int attempt = 0; attempt < kPseudoSteps && std::isfinite(pull); ++attempt) {
    anchor_ = state_;
    pull_ = pull;
    const int before = iterations_;
    const bool solved = newton(kPseudoStepIterations, kPseudoStepTolerance);
    pull_ = 0;
    if (any_can_dry_ && dry_out()) continue;
    if (!solved) {
      state_ = anchor_;
      pull *= 4;
      continue;
    }
    pull /= iterations_ - before <= kPseudoStepIterations / 2 ? 8 : 2;
    double moved = 0;
    for (Index cell = 0; cell < model_.cell_count(); ++cell)
      moved = std::max(moved, std::abs(state_[cell] - anchor_[cell]));
    if (moved > 1e6 * length_scale_) return false;  // the heads run away: there is no solution
    if (moved > 1e-3 * length_scale_) continue;
    anchor_ = state_;
    if (newton(kNewtonIterations, kTolerance)) return true;
    state_ = anchor_;
  }
  return false;
}

void StepSolver::fail() {
  measure();
  const auto cells = std::span(balance_.residual).first(model_.cell_count());
  const auto worst = std::ranges::max_element(cells, {}, [](double residual) {
    return std::isnan(residual) ? INFINITY : std::abs(residual);
  });
  throw StepFailure("the heads did not converge", worst - cells.begin(), *worst);
}

}  // namespace aquifit
