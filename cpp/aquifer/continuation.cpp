// The ways by which AquiferSolver leads Newton's method to a solution that it does not find alone.
#include <algorithm>
#include <cmath>
#include <limits>

#include "aquifer/newton.hpp"

namespace aquifit {
namespace {

constexpr double kPseudoStepTolerance = 1e-6;
constexpr int kPseudoStepIterations = 12;
constexpr int kPseudoSteps = 400;
constexpr int kHomotopySteps = 60, kHomotopyIterations = 20;
constexpr double kSmoothedTolerance = 1e-5;
constexpr int kPicardIterations = 300;

// Picard hands over to Newton when no saturated thickness changes by more than this share.
constexpr double kHandOver = 0.1;
// How far its linear solves reduce their residual. What they leave can decide which cells go dry,
// so they go further where that costs little.
constexpr double kForPicard = 1e-3, kForPicardIfFew = 1e-6;
constexpr Index kFewUnknowns = 2000;

}  // namespace

// Takes the cells that have no water left out of the model, for good. Returns whether any was.
bool AquiferSolver::dry_out() {
  bool any = false;
  for (Index cell = 0; cell < model_.cell_count(); ++cell)
    if (conditions_.active(cell) && model_.can_dry(cell) &&
        state_[cell] - model_.cells.bottom[cell] <= 1e-9 * model_.thickness(cell)) {
      conditions_.status[cell] = Status::dry;
      any = true;
    }
  equations_.update();
  return any;
}

bool AquiferSolver::picard_then_newton() {
  double hand_over = kHandOver;
  for (int iteration = 0; iteration < kPicardIterations; ++iteration) {
    measure();
    conditions_.picard = true;
    linearise();
    conditions_.picard = false;
    const double reduction = model_.unknowns() <= kFewUnknowns ? kForPicardIfFew : kForPicard;
    if (!std::isfinite(find_step(reduction))) return false;
    double change = 0;
    for (Index cell = 0; cell < model_.layout.heads; ++cell) {
      state_[cell] += step_[cell];
      if (cell < model_.cell_count() && conditions_.active(cell) && model_.can_dry(cell))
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

// A wetting front crosses one dry cell in an iteration, as the tangent sees no flow beyond it. With
// the saturation smoothed, all cells conduct. The smoothing is then taken away by degrees.
bool AquiferSolver::homotopy() {
  double solved_for = 0, smoothing = 2 * length_scale_, factor = 4;
  anchor_ = state_;
  for (int attempt = 0; attempt < kHomotopySteps; ++attempt) {
    conditions_.smoothing = smoothing;
    const int before = iterations_;
    const bool solved = newton(solved_for == 0 ? kNewtonIterations : kHomotopyIterations,
                               smoothing > 0 ? kSmoothedTolerance : kTolerance);
    conditions_.smoothing = 0;
    if (solved && smoothing == 0) return true;
    if (solved) {
      anchor_ = state_;
      solved_for = smoothing;
      if (iterations_ - before <= 6) factor = std::min(factor * factor, 16.0);
    } else {
      state_ = anchor_;
      factor = smoothing == 0 ? 4 : std::sqrt(factor);
      if (solved_for == 0 || factor < 1.02 || solved_for < 1e-8 * length_scale_) return false;
    }
    smoothing = solved_for / factor;
    if (solved && smoothing < 1e-4 * length_scale_) smoothing = 0;
  }
  return false;
}

// Implicit steps in pseudo-time. Each is easy if it is short; they grow as they succeed.
bool AquiferSolver::pseudo_transient() {
  measure();
  // Start where the worst imbalance moves a head by a tenth of the length scale.
  double pseudo_storage = std::numeric_limits<double>::min();
  for (Index cell = 0; cell < model_.layout.heads; ++cell)
    pseudo_storage = std::max(
        pseudo_storage, std::abs(balance_.residual[cell]) / (area_[cell] * 0.1 * length_scale_));
  for (int attempt = 0; attempt < kPseudoSteps && std::isfinite(pseudo_storage); ++attempt) {
    anchor_ = state_;
    pseudo_storage_ = pseudo_storage;
    const int before = iterations_;
    const bool solved = newton(kPseudoStepIterations, kPseudoStepTolerance);
    pseudo_storage_ = 0;
    if (model_.any_can_dry && dry_out()) continue;
    if (!solved) {
      state_ = anchor_;
      pseudo_storage *= 4;
      continue;
    }
    pseudo_storage /= iterations_ - before <= kPseudoStepIterations / 2 ? 8 : 2;
    double moved = 0;
    for (Index cell = 0; cell < model_.layout.heads; ++cell)
      moved = std::max(moved, std::abs(state_[cell] - anchor_[cell]));
    if (moved > 1e6 * length_scale_) return false;  // the heads run away: there is no solution
    if (moved > 1e-3 * length_scale_) continue;
    anchor_ = state_;
    if (newton(kNewtonIterations, kTolerance)) return true;
    state_ = anchor_;
  }
  return false;
}

}  // namespace aquifit
