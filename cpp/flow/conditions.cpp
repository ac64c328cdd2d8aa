#include "flow/conditions.hpp"

#include <algorithm>
#include <cmath>

#include "support/require.hpp"

namespace aquifit {

void Field::assign(const Property& property, std::span<const double> parameters) {
  if (!property.base) return;
  if (property.base == property_.base && property.weights == property_.weights) return;
  property_ = property;
  values_ = property.base->data();
  if (!property.weights) return;

  adjusted_ = *property.base;
  // Neighbours mostly lie in one zone, and so share their factor.
  double last_change = 0, factor = 1;
  for (Index i = 0; i < count(adjusted_); ++i) {
    double change = 0;
    property.weights->for_each(i,
                               [&](Index p, double weight) { change += weight * parameters[p]; });
    if (property.additive) {
      adjusted_[i] += change;
      continue;
    }
    if (change != last_change) factor = std::exp(last_change = change);
    adjusted_[i] *= factor;
  }
  values_ = adjusted_.data();
}

Conditions::Conditions(const Model& flow_model, std::span<const double> parameters)
    : model(flow_model),
      stresses(model.packages.size()),
      status(model.cell_count()),
      fixed_by(model.cell_count()),
      first_barrier(model.connections.size(), kNone),
      parameters_(parameters.begin(), parameters.end()) {
  require(count(parameters) == model.parameters, "wrong number of parameters");
  k.assign(model.cells.k, parameters);
  k22.assign(model.cells.k22, parameters);
  k33.assign(model.cells.k33, parameters);
  ss.assign(model.cells.ss, parameters);
  sy.assign(model.cells.sy, parameters);
  for (Index i = 0; i < count(model.soil); ++i) soil[i].assign(model.soil[i], parameters);
}

void Conditions::move_to(Index step, std::span<const double> previous_state,
                         std::span<const double> known) {
  time = model.steps[step];
  previous = previous_state;
  std::ranges::fill(status, Status::active);
  for (Index cell = 0; model.any_can_dry && cell < model.cell_count(); ++cell)
    if (std::isnan(known[cell]) && model.can_dry(cell)) status[cell] = Status::dry;

  bool barriers_changed = false;
  for (Index p = 0; p < count(stresses); ++p) {
    Stress& stress = stresses[p];
    const Package& package = model.packages[p];
    const Table* table = package.tables[step].get();
    barriers_changed |= package.kind == Kind::hfb && table != stress.table;
    stress.package = &package;
    stress.table = table;
    stress.term = p;
    stress.columns.resize(table->columns.size());
    for (Index c = 0; c < count(table->columns); ++c)
      stress.columns[c].assign(table->columns[c], parameters_);
    if (package.kind != Kind::chd) continue;
    for (Index entry = 0; entry < stress.size(); ++entry) {
      status[stress.place(entry)] = Status::fixed;
      fixed_by[stress.place(entry)] = {p, entry};
    }
  }
  if (barriers_changed) link_barriers();
  if (!model.is_soil()) update_conduction();
}

void Conditions::link_barriers() {
  std::ranges::fill(first_barrier, kNone);
  barriers.clear();
  conduction.status.clear();
  for (Index p = count(stresses) - 1; p >= 0; --p) {
    if (stresses[p].package->kind != Kind::hfb) continue;
    for (Index entry = stresses[p].size() - 1; entry >= 0; --entry) {
      Index& first = first_barrier[stresses[p].place(entry)];
      barriers.push_back({{p, entry}, first});
      first = count(barriers) - 1;
    }
  }
}

}  // namespace aquifit
