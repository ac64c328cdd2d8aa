#include "soil/newton.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace aquifit {
namespace {

// What may be left: of all the water that moves; and of a cell's pressure plus its height.
constexpr double kWaterLeft = 1e-9, kPressureLeft = 1e-8;
constexpr double kRounding = 1e-15;
constexpr double kLoosest = 1e-3;  // of a linear solve's reduction
constexpr int kIterations = 30, kHalvings = 4, kStretches = 200, kShifts = 80;
constexpr double kAfloat = 1e-11;  // storage and boundaries, as a share of the conductances
// The tangent is trusted over this share of the suction, and may be wrong by this share.
constexpr double kShortMove = 0.1, kBrokenPromise = 0.05;

}  // namespace

SoilSolver::SoilSolver(Conditions& conditions, const SolverChoice& choice, Team& team)
    : conditions_(conditions),
      model_(conditions.model),
      team_(team),
      equations_(conditions),
      linear_(*model_.pattern, choice.symbolic, model_.layout.heads, team),
      step_(model_.unknowns()) {
  const Index columns = choice.columns;
  if (columns == 1 || (columns > 1 && !linear_.always_exact()))
    linear_.use_columns(model_.cell_count() / columns, columns);
}

SoilSolver::Imbalance SoilSolver::measure(std::span<double> state) {
  team_.poll();
  const double length = conditions_.time.length;
  double moving = 0, rounding = 0;
  complete_state(conditions_, state);
  equations_.evaluate(conditions_, state, balance_, derivatives_, team_);
  if (length == 0) return {0, 0};

  for (double flow : std::span(balance_.budget).subspan(Layout::kStores)) moving += std::abs(flow);
  double total = 0, worst = 0;
  for (Index i = 0; i < model_.cell_count(); ++i) {
    const double rate = equations_.volume[i] / length, water = equations_.water[i].value;
    const double diagonal = std::abs(derivatives_.matrix[model_.pattern->diagonal[i]]);
    const double residual = std::abs(balance_.residual[i]), size = std::abs(state[i]);
    const double noise = kRounding * (rate * water + diagonal * size +
                                      equations_.conductance[i] * model_.thickness(i));
    const double allowed = kPressureLeft * diagonal * (size + model_.thickness(i)) + 10 * noise;
    if (residual > worst * allowed) worst = residual / allowed;
    total += residual;
    rounding += noise;
    moving += rate * std::abs(water - equations_.before[i].value);
  }
  if (!std::isfinite(total)) return {INFINITY, INFINITY};
  return {total, std::max(worst, total > 0 ? total / (kWaterLeft * moving + rounding) : 0)};
}

// Whether all is saturated and no boundary holds the pressure, so that the matrix is singular.
bool SoilSolver::is_afloat(std::span<const double> state) const {
  double conductance = 0, hold = 0;
  for (Index i = 0; i < model_.unknowns(); ++i) {
    if (i >= model_.cell_count()) {
      if (state[i] > 0) return false;
      continue;
    }
    const double storing =
        equations_.volume[i] / conditions_.time.length * equations_.water[i].slope[0];
    if (storing > kAfloat * equations_.conductance[i]) return false;
    conductance += equations_.conductance[i];
  }
  for (Index s = 0; s < model_.pattern->slots(); ++s)
    if (model_.pattern->column[s] < model_.cell_count()) hold += derivatives_.matrix[s];
  return hold <= kAfloat * conductance;
}

// Shifts all pressures alike, until storage or a boundary takes up some of the net inflow.
SoilSolver::Imbalance SoilSolver::anchor(std::span<double> state) {
  auto net = [&] {
    return std::accumulate(balance_.residual.begin(), balance_.residual.end(), 0.0);
  };
  const double inflow = net();
  base_.assign(state.begin(), state.end());
  auto shifted = [&](double shift) {
    for (Index i = 0; i < model_.cell_count(); ++i) state[i] = base_[i] + shift;
    return measure(state);
  };
  double near = 0, far = INFINITY, shift = model_.thickness(0);
  for (int attempt = 0; attempt < kShifts && inflow != 0; ++attempt) {
    const Imbalance found = shifted(std::copysign(shift, inflow));
    const double left = net() / inflow;
    if (left > -1 && left < 0.5) return found;
    (left > 0 ? near : far) = shift;
    if (near > 1e6 * model_.thickness(0)) break;
    shift = std::isfinite(far) ? (near + far) / 2 : 2 * near;
  }
  return shifted(std::isfinite(far) ? std::copysign(far, inflow) : 0);
}

double SoilSolver::moved(Index cell, double from, double step) const {
  const double to = from + step;
  if (std::min(from, to) >= 0 || std::abs(step) <= -kShortMove * from) return to;
  const auto soil = soil_of(conditions_, cell);
  const double storing = equations_.volume[cell] / conditions_.time.length;
  const double draining = soil(soil::kv) * model_.cells.area[cell];
  const double passing = equations_.conductance[cell];
  auto own = [&](const auto& p) {
    return storing * mobile_water(p, soil) + draining * relative_conductivity(p, soil) +
           passing * p;
  };
  const Dual<1> start = own(Dual<1>::variable(from, 0));
  const double promise = start.slope[0] * step;
  if (std::abs(promise) <= 100 * kRounding * std::abs(start.value)) return to;
  auto kept = [&](double p) { return (own(p) - start.value) / promise; };

  double near = from, far = to;
  if (const double share = kept(to); share <= 1 + kBrokenPromise) {
    // With n under 2 the conductivity has a vertical tangent at saturation, which falls far short.
    const double entry = -1 / soil(soil::alpha_k);
    if (share >= 1 - kBrokenPromise || step > 0 || soil(soil::n_k) >= 1 || to <= entry) return to;
    near = to;
    far = entry;
  } else if (std::max(from, to) >= 0) {
    const double at_zero = kept(0);
    if (step > 0 && at_zero < 1) return to * (1 - at_zero) / (share - at_zero);
    (step > 0 ? far : near) = -kLeastSuction;
  }
  for (int halving = 0; halving < 30; ++halving) {
    const double middle = -std::sqrt(near * far), share = kept(middle);
    if (std::abs(share - 1) <= kBrokenPromise) return middle;
    (share < 1 ? near : far) = middle;
  }
  return near;
}

void SoilSolver::move(std::span<double> state, double length) {
  team_.split(model_.cell_count(), [&](Index first, Index end) {
    for (Index i = first; i < end; ++i) state[i] = moved(i, base_[i], length * step_[i]);
  });
}

bool SoilSolver::improve(std::span<double> state) {
  Imbalance now = measure(state);
  // The imbalance may rise for a while: crossing a kink often needs that.
  std::array<double, 4> recent;
  recent.fill(now.total);
  double progress = kLoosest;
  for (int iteration = 0; !(now.excess <= 1); ++iteration) {
    if (iteration == kIterations || !std::isfinite(now.total)) return false;
    ++iterations_;
    if (is_afloat(state)) recent.fill((now = anchor(state)).total);
    linear_.set_matrix(derivatives_.matrix);
    const double reduction =
        std::clamp(std::max(progress * progress, 0.1 / now.excess), 1e-9, kLoosest);
    if (!linear_.solve(balance_.residual, step_, reduction)) return false;
    base_.assign(state.begin(), state.end());
    const Imbalance before = now;
    for (int halving = 0; halving <= kHalvings; ++halving) {
      move(state, std::ldexp(1, -halving));
      now = measure(state);
      if (now.total < std::ranges::max(recent) || now.excess < before.excess) break;
    }
    recent[iteration % recent.size()] = now.total;
    progress = now.excess / before.excess;
  }
  return true;
}

// A shorter step gives a guess, where that is needed.
void SoilSolver::solve(std::span<double> state, std::span<const double>) {
  equations_.start_step(conditions_, team_);
  const double length = conditions_.time.length;
  Buffer<double> reached(conditions_.previous.begin(), conditions_.previous.end());
  double done = 0, stretch = 1;
  for (int attempt = 0; attempt < kStretches; ++attempt) {
    const double share = std::min(done + stretch, 1.0);
    conditions_.time.length = share * length;
    team_.copy(reached, state);
    if (!improve(state)) {
      stretch /= 4;
      continue;
    }
    if ((done = share) == 1) return;
    team_.copy(state, reached);
    stretch *= 2;
  }
  fail();
}

void SoilSolver::fail() const {
  const auto cells = std::span(balance_.residual).first(model_.cell_count());
  const auto worst = std::ranges::max_element(cells, {}, [](double residual) {
    return std::isnan(residual) ? INFINITY : std::abs(residual);
  });
  throw StepFailure("the pressures did not converge", worst - cells.begin(), *worst);
}

}  // namespace aquifit
