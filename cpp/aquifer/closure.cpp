#include "aquifer/closure.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace aquifit {
namespace {

constexpr double kDiscrepancy = 1e-6;
constexpr double kSealed = 1e-13;  // what a body of water loses for a rise, over what it conducts

// The unknowns that exchange water with one, and how their balance answers to a common rise.
struct Body {
  std::vector<Index> cells;
  double inflow = 0, leak = 0, conductance = 0;
};

Body explore(const Model& model, const Balance& balance, std::span<const double> matrix, Index seed,
             std::vector<bool>& seen) {
  const Pattern& pattern = *model.pattern;
  Body body;
  std::vector<Index> pending{seed};
  for (seen[seed] = true; !pending.empty();) {
    const Index i = pending.back();
    pending.pop_back();
    if (i < model.cell_count()) body.cells.push_back(i);
    body.inflow += balance.residual[i];
    body.conductance += std::abs(matrix[pattern.diagonal[i]]);
    for (Index s = pattern.start[i]; s < pattern.start[i + 1]; ++s) {
      const Index j = pattern.column[s];
      if (j >= model.layout.heads) continue;
      body.leak += matrix[s];
      if (seen[j] || (matrix[s] == 0 && matrix[pattern.mirror[s]] == 0)) continue;
      seen[j] = true;
      pending.push_back(j);
    }
  }
  return body;
}

// Those whose balance no change of their level can mend.
std::vector<Body> sealed_bodies(const Conditions& conditions, const Balance& balance,
                                std::span<const double> matrix) {
  const Model& model = conditions.model;
  std::vector<bool> seen(model.layout.heads, false);
  std::vector<Body> found;
  for (Index cell = 0; cell < model.cell_count(); ++cell) {
    if (seen[cell] || !conditions.active(cell)) continue;
    Body body = explore(model, balance, matrix, cell, seen);
    if (std::abs(body.leak) <= kSealed * body.conductance) found.push_back(std::move(body));
  }
  return found;
}

}  // namespace

bool has_run_away(const Conditions& conditions, const Balance& balance,
                  std::span<const double> matrix, std::span<const double> state, double far) {
  return std::ranges::any_of(sealed_bodies(conditions, balance, matrix), [&](const Body& body) {
    return std::abs(state[body.cells.front()]) > far;
  });
}

bool closes(const Model& model, const Balance& balance, double rounding) {
  double turnover = 0;
  for (double term : balance.budget) turnover += std::abs(term);
  const double gained =
      std::reduce(balance.residual.begin(), balance.residual.begin() + model.layout.heads);
  return std::abs(gained) <= kDiscrepancy * turnover + rounding;
}

StepFailure diagnose(const Conditions& conditions, const Balance& balance,
                     std::span<const double> matrix) {
  const Model& model = conditions.model;
  Body island;
  for (Body& body : sealed_bodies(conditions, balance, matrix))
    if (std::abs(body.inflow) > std::abs(island.inflow)) island = std::move(body);
  const auto cells = std::span(balance.residual).first(model.cell_count());
  const auto worst = std::ranges::max_element(cells, {}, [](double residual) {
    return std::isnan(residual) ? INFINITY : std::abs(residual);
  });
  // An island that is balanced but for rounding is not to blame.
  if (!(std::abs(island.inflow) > 1e-6 * std::abs(*worst)))
    return {"the heads did not converge", Index(worst - cells.begin()), *worst};
  std::ranges::sort(island.cells);
  StepFailure failure("the water balance cannot close", island.cells.front(), island.inflow);
  failure.cut_off = std::move(island.cells);
  return failure;
}

}  // namespace aquifit
