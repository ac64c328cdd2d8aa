#include "aquifer/newton.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "aquifer/closure.hpp"

namespace aquifit {
namespace {

// As shares of the model's length scale: the error that the last Newton step is estimated to leave,
// and the head error that rounding alone accounts for.
constexpr double kErrorLeft = 1e-12, kErrorLeftIfIterative = 1e-10;
constexpr double kHiddenError =
    10;  // what multigrid leaves is smooth, and hardly shows in residuals
constexpr double kRoundingError = 4e-16;
// Rounding hides any imbalance once heads are large enough. So it is allowed for only up to this
// many times the model's own elevations.
constexpr double kFar = 100;

// How far a linear solve reduces its residual.
constexpr double kLoosest = 0.03, kTightest = 1e-11, kInTrouble = 1e-6;

constexpr int kMendedIterations = 60;
constexpr int kEasyIterations = 10;
constexpr int kHalvings = 8;
// After so many iterations without a gain, whole steps are calmed, then solved for more exactly,
// and then given up.
constexpr int kRestlessSteps = 2, kWholeStepsInVain = 8, kMostInVain = 14;
// In units of the relief: a step that is not taken, and the reach that is set instead.
constexpr double kWild = 30, kReach = 0.5;
// The share of the residual that kinks must leave for cells to be relaxed.
constexpr double kWorthRelaxing = 0.02;

}  // namespace

AquiferSolver::AquiferSolver(Conditions& conditions, const SolverChoice& choice, Team& team)
    : conditions_(conditions),
      model_(conditions.model),
      team_(team),
      equations_(conditions),
      linear_(*model_.pattern, choice.symbolic, model_.layout.heads, team),
      relaxation_(conditions, equations_),
      state_(model_.unknowns()),
      step_(model_.unknowns()),
      stiffness_(model_.layout.heads),
      area_(model_.cells.area),
      floor_(model_.cells.bottom),
      most_iterations_(choice.most_iterations),
      head_error_(choice.head_error / kHiddenError) {
  linear_.may_change(choice.reserve);
  area_.resize(model_.layout.heads);
  for (const Stress& stress : conditions.stresses)
    for (Index u = 0; u < count(stress.placement->unknowns); ++u)
      for (Index i = 0; i < stress.package->entries && stress.unknown(u, i) < count(area_); ++i)
        area_[stress.unknown(u, i)] =
            area_[std::clamp((*stress.package->tables[0]->place)[i], 0, model_.cell_count() - 1)];
  for (Index cell = model_.cell_count() - 1; cell >= 0; --cell) {
    if (model_.cells.below[cell] != kNone) floor_[cell] = floor_[model_.cells.below[cell]];
    length_scale_ += model_.thickness(cell) / model_.cell_count();
    elevation_ = std::max(
        {elevation_, std::abs(model_.cells.top[cell]), std::abs(model_.cells.bottom[cell])});
  }
  relief_ = std::ranges::max(model_.cells.top) - std::ranges::min(model_.cells.bottom);
  first_ = {length_scale_, kLoosest};
}

void AquiferSolver::solve(std::span<double> result, std::span<const double> guess) {
  equations_.update();
  if (conductance_version_ != conditions_.conductance_version) {
    conductance_version_ = conditions_.conductance_version;
    conductance_.assign(model_.layout.heads, 0);
    for (Index c = 0; c < count(model_.connections); ++c)
      for (Index cell : {model_.connections[c].first, model_.connections[c].second})
        conductance_[cell] += equations_.conduction().saturated[c];
  }
  pseudo_storage_ = 0;
  if (std::exchange(transient_, conditions_.time.transient) != conditions_.time.transient)
    linear_.expect_another_matrix();
  if (conditions_.previous.data() != std::exchange(end_of_last_, nullptr)) restart();
  bool solved = false;
  if (model_.any_can_dry) {
    complete_state(conditions_, state_);
    for (Index cell : equations_.conduction().held)
      if (conditions_.status[cell] == Status::fixed && model_.can_dry(cell) &&
          state_[cell] <= model_.cells.bottom[cell])
        throw StepFailure("a constant head lies at or under the bottom of its cell", cell, 0);
    const auto status = conditions_.status;
    if (!(solved = picard_then_newton())) conditions_.status = status;
    equations_.update();
  } else {
    if (!guess.empty()) {
      team_.copy(guess, state_);
      unmoved_ = 0;
      if (!(solved = newton(kMendedIterations, kTolerance, Control::mend))) restart();
    }
    if (!solved && !(solved = newton(kMendedIterations, kTolerance, Control::mend))) restart();
    solved = solved || newton(kNewtonIterations, kTolerance);
  }
  if (!solved && model_.newton) {
    restart();
    solved = homotopy();
  }
  if (!solved) {
    restart();
    if (!pseudo_transient()) fail();
  }
  team_.copy(state_, result);
  for (Index cell : equations_.conduction().held)
    if (conditions_.status[cell] == Status::dry) result[cell] = NAN;
  end_of_last_ = result.data();
  unmoved_ = equations_.conduction().version;
}

void AquiferSolver::restart() {
  team_.copy(conditions_.previous, state_);
  for (Index cell : equations_.conduction().held)
    if (std::isnan(state_[cell])) state_[cell] = model_.cells.bottom[cell];
  unmoved_ = 0;
}

// Evaluates the residual at the state, and returns its norm.
double AquiferSolver::measure() {
  complete_state(conditions_, state_);
  const bool same_heads = std::exchange(unmoved_, 0) == equations_.conduction().version;
  equations_.evaluate(state_, same_heads, balance_, team_);
  double* residual = balance_.residual.data();
  for (Index cell = 0; pseudo_storage_ > 0 && cell < model_.layout.heads; ++cell)
    if (cell >= model_.cell_count() || conditions_.active(cell))
      residual[cell] += pseudo_storage_ * area_[cell] * (anchor_[cell] - state_[cell]);
  return std::sqrt(team_.reduce(model_.layout.heads, [&](Index first, Index end) {
    double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
    for (Index cell = first; cell < end; ++cell) sum += residual[cell] * residual[cell];
    return sum;
  }));
}

// A finite `reach` adds each imbalance over it to the diagonal. No head then moves much farther,
// even in a pool that dry cells have closed, and the term vanishes with the imbalance.
void AquiferSolver::linearise(double reach) {
  equations_.differentiate(state_, derivatives_, team_);
  team_.split(model_.layout.heads, [&](Index first, Index end) {
    for (Index cell = first; cell < end; ++cell) {
      double& diagonal = derivatives_.matrix[model_.pattern->diagonal[cell]];
      if (pseudo_storage_ > 0) diagonal += pseudo_storage_ * area_[cell];
      stiffness_[cell] = std::max(conductance_[cell], diagonal);
      if (reach < INFINITY) diagonal += std::abs(balance_.residual[cell]) / reach;
    }
  });
  linear_.set_matrix(derivatives_.matrix);
}

// Returns the step's size, which is infinite if there is none.
double AquiferSolver::find_step(double reduction) {
  if (++iterations_ > most_iterations_ && most_iterations_ > 0)
    throw StepFailure("the trial run has used up its share of work", kNone, 0);
  return linear_.solve(balance_.residual, step_, reduction) ? largest(step_) : INFINITY;
}

// NaN counts as infinite.
double AquiferSolver::largest(std::span<const double> by_cell) const {
  auto of_chunk = [&](Index first, Index end) {
    double most = 0, sum = 0;
#pragma omp simd reduction(max : most) reduction(+ : sum) simdlen(8)
    for (Index cell = first; cell < end; ++cell) {
      const double size = std::abs(by_cell[cell]);
      most = size > most ? size : most;
      sum += size;
    }
    return std::isnan(sum) ? INFINITY : most;
  };
  return team_.reduce(model_.layout.heads, of_chunk, std::ranges::max);
}

// Whether each cell's residual is no more than an error of this size in its head would cause.
bool AquiferSolver::balanced(double head_error) const {
  return 0 == team_.reduce(model_.layout.heads, [&](Index first, Index end) {
    for (Index cell = first; cell < end; ++cell)
      if (!(std::abs(balance_.residual[cell]) <= head_error * stiffness_[cell])) return 1;
    return 0;
  });
}

// Whether the water balance of the whole model closes, as far as rounding lets it.
bool AquiferSolver::closed(double heads) const {
  const double stiffness = std::reduce(stiffness_.begin(), stiffness_.end()),
               far = kFar * elevation_;
  return closes(model_, balance_,
                kErrorLeft * (length_scale_ + std::min(heads, far)) * stiffness) &&
         (heads <= far || !has_run_away(conditions_, balance_, derivatives_.matrix, state_, far));
}

// A pumped unconfined cell has a second, unstable root, at which more water would lower its head.
// That takes a flow that grows with the head it runs to, and so a positive entry off the diagonal.
bool AquiferSolver::stable() {
  if (!model_.any_can_dry) return true;
  const Pattern& pattern = *model_.pattern;
  Buffer<double> water(model_.unknowns(), 0);
  bool any = false;
  for (Index i = 0; i < model_.layout.heads; ++i)
    for (Index s = pattern.start[i]; s < pattern.start[i + 1]; ++s)
      if (const Index j = pattern.column[s];
          derivatives_.matrix[s] > 0 && j != i && j < model_.layout.heads) {
        water[j] = 1;
        any = true;
      }
  if (!any) return true;
  if (!linear_.solve(water, step_, kInTrouble)) return false;
  for (Index cell = 0; cell < model_.layout.heads; ++cell)
    if (water[cell] * step_[cell] < 0) return false;
  return true;
}

// The tangent knows nothing of what lies beyond a cell's bottom, so a head approaches it by steps.
double AquiferSolver::limited(Index cell, double from, double to) const {
  if (cell >= model_.cell_count() || !model_.cells.cell_type[cell] || !conditions_.active(cell))
    return to;
  const double bottom = model_.newton ? floor_[cell] : model_.cells.bottom[cell];
  if (model_.newton && from - bottom < 1e-7 * model_.thickness(cell)) return to;
  return std::max(to, bottom + 0.1 * (from - bottom));
}

// Moves along the step until the norm is under `allowed`. If that fails, it does not move.
AquiferSolver::Search AquiferSolver::line_search(double allowed) {
  base_.swap(state_);
  state_.resize(base_.size());
  double length = 1;
  for (int halving = 0; halving <= kHalvings; ++halving, length /= 2) {
    team_.split(model_.layout.heads, [&](Index first, Index end) {
      for (Index cell = first; cell < end; ++cell)
        state_[cell] = limited(cell, base_[cell], base_[cell] + length * step_[cell]);
    });
    if (const double norm = measure(); norm < allowed) return {norm, halving == 0};
  }
  state_.swap(base_);
  measure();
  return {NAN, false};
}

// With `calm`, a head that would take back most of its last move goes half way, which ends cycles.
AquiferSolver::Search AquiferSolver::whole_step(bool calm, bool thorough) {
  base_.swap(state_);
  state_.resize(base_.size());
  const Index braked = equations_.conduction().upstream.empty() ? 0 : model_.cell_count();
  const int kinks = team_.reduce(model_.layout.heads, [&](Index first, Index end) {
    int crossed = 0;
    for (Index cell = first; cell < end; ++cell) {
      const double back = calm ? state_[cell] - base_[cell] : 0;
      const bool turns = back * step_[cell] > 0.5 * back * back;
      state_[cell] = limited(cell, base_[cell], base_[cell] + (turns ? 0.5 : 1) * step_[cell]);
      if (cell < braked)
        crossed += relaxation_.brake(
            cell, base_, derivatives_.matrix[model_.pattern->diagonal[cell]], state_[cell]);
    }
    return crossed;
  });
  const double before = linear_.norm(balance_.residual);
  double norm = measure();
  if (kinks > 0 && linear_.distance_from_left(balance_.residual) > kWorthRelaxing * before) {
    relaxation_.relax(state_, balance_.residual, thorough, team_);
    norm = measure();
  }
  return {std::isfinite(norm) ? norm : NAN, !calm && kinks == 0};
}

// A step like the last, which one iteration solved, is tried with the same matrix.
bool AquiferSolver::repeat_linear_step(double norm) {
  ++iterations_;
  if (!linear_.solve(balance_.residual, step_, kTightest) || std::isnan(line_search(norm).norm))
    return false;
  const double heads = largest(state_);
  return balanced(kRoundingError * heads) && closed(heads);
}

bool AquiferSolver::newton(int most_iterations, double tolerance, Control control) {
  // The norm may rise for a while: crossing a kink often needs that.
  std::array<double, 4> recent;
  recent.fill(measure());
  const std::pair step(conditions_.time.transient ? conditions_.time.length : 0,
                       equations_.conduction().version);
  const bool repeats = std::exchange(linear_step_, {}) == step && pseudo_storage_ == 0 &&
                       conditions_.smoothing == 0 && !model_.any_can_dry;
  bool in_trouble = pseudo_storage_ > 0 || conditions_.smoothing > 0;
  Forecast forecast = first_;
  if (repeats && repeat_linear_step(recent[0])) {
    linear_step_ = step;
    return true;
  }
  const bool mends = control == Control::mend;
  double heads = largest(state_), least = INFINITY, shortest = INFINITY, reach = INFINITY;
  bool thorough = false;  // from the first step that has not shrunk much
  int in_vain = 0;        // iterations since the norm or the step was least
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    linearise(reach);
    const double scale = length_scale_ + heads;
    const double allowed = linear_.is_iterative()
                               ? std::max(kErrorLeftIfIterative * scale, head_error_)
                               : kErrorLeft * scale;
    const double small = std::max(tolerance * scale, allowed);
    const double enough = 0.3 * allowed / forecast.size;
    in_trouble |= mends ? in_vain > kWholeStepsInVain : iteration >= kEasyIterations;
    const double before = linear_.norm(balance_.residual);
    const double size = find_step(
        in_trouble ? kInTrouble
                   : std::clamp(std::max(forecast.nonlinearity, enough), kTightest, kLoosest));

    thorough |= iteration > 1 && size > 0.5 * shortest;
    if (mends && reach == INFINITY && !(size < kWild * relief_)) {
      reach = kReach * relief_;
      continue;
    }

    Search search{NAN, false};
    if (std::isfinite(size))
      search = mends && size > small
                   ? whole_step(in_vain >= kRestlessSteps, thorough)
                   : line_search(size <= small ? INFINITY : std::ranges::max(recent));
    if (std::isnan(search.norm)) {
      if (!mends && !linear_.always_exact() && !std::exchange(in_trouble, true)) continue;
      return false;
    }
    recent[iteration % recent.size()] = search.norm;
    const bool rounding = balanced(kRoundingError * (heads = largest(state_)));
    if (rounding && iteration == 0 && !in_trouble) linear_step_ = step;

    const double left = before > 0 ? linear_.norm(balance_.residual) / before : 0;
    const double nonlinearity =
        before > 0 ? linear_.distance_from_left(balance_.residual) / before : 0;
    if (iteration == 0 && !in_trouble) first_ = {size + small, nonlinearity};
    if (iteration == 1) surprise_ = std::clamp(surprise_ * size / forecast.size, 1.0, 100.0);
    const bool corrects = iteration == 0 && linear_.is_iterative();
    forecast = {size * left * (corrects ? surprise_ : 1) + 1e-3 * allowed, nonlinearity * left};
    const bool near =
        iteration > 0 && search.full_step && !linear_.always_exact() && size * left <= allowed;
    if ((rounding || ((near || size <= small) && balanced(10 * small))) &&
        (tolerance > kTolerance || closed(heads)))
      return stable();
    if (size <= small && (linear_.always_exact() || std::exchange(in_trouble, true))) return false;
    in_vain = search.norm < least || size < shortest ? 0 : in_vain + 1;
    least = std::min(least, search.norm);
    shortest = std::min(shortest, size);
    if (mends && in_vain > kMostInVain) return false;
  }
  return false;
}

void AquiferSolver::fail() {
  measure();
  equations_.differentiate(state_, derivatives_, team_);
  throw diagnose(conditions_, balance_, derivatives_.matrix);
}

}  // namespace aquifit
