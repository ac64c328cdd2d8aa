#include "system/conditions.hpp"

#include <algorithm>
#include <cmath>

namespace aquifit {

Conditions::Conditions(const Model& flow_model, std::span<const double> parameters)
    : model(flow_model),
      initial_cells(model.cells.inputs.size()),
      cells(model.cells.inputs.size()),
      stresses(model.packages.size()),
      modes(model.layout.modes, 0),
      status(model.cell_count()),
      fixed_by(model.cell_count()),
      first_barrier(model.connections.size(), kNone),
      parameters_(parameters.begin(), parameters.end()),
      stresses_before_(model.packages.size()) {
  require(count(parameters) == model.parameters, "wrong number of parameters");
  for (Index i = 0; i < count(cells); ++i) {
    initial_cells[i].assign(model.cells.inputs[i], parameters);
    cells[i].follow(initial_cells[i]);
  }
  for (Index p = 0; p < count(stresses); ++p)
    for (Stress* stress : {&stresses[p], &stresses_before_[p]}) {
      stress->package = model.packages[p].get();
      stress->placement = &model.layout.packages[p];
      stress->inputs.resize(stress->package->declared.inputs.size());
    }
}

bool Conditions::load(Stress& stress, Index step) const {
  const Table* table = stress.package->tables[step].get();
  if (std::exchange(stress.table, table) == table) return false;
  for (Index i = 0; i < count(stress.inputs); ++i)
    stress.inputs[i].assign(table->inputs[i], parameters_);
  return true;
}

void Conditions::move_to(const Step& step, std::span<const double> previous_state,
                         std::span<const double> known) {
  time = step;
  previous = previous_state;
  std::ranges::fill(status, Status::active);
  for (Index cell = 0; model.any_can_dry && cell < model.cell_count(); ++cell)
    if (std::isnan(known[cell]) && model.can_dry(cell)) status[cell] = Status::dry;

  bool altered = false;
  for (Index p = 0; p < count(stresses); ++p) {
    Stress& stress = stresses[p];
    const Declaration& declared = stress.package->declared;
    if (load(stress, step.index)) {
      altered |= declared.alters_cells;
      conductance_version += declared.alters_conductance;
    }
    const bool looks_back = declared.reads_step_before && step.index_before != kNone;
    if (looks_back) load(stresses_before_[p], step.index_before);
    stress.before = looks_back ? &stresses_before_[p] : nullptr;
    stress.package->hold(*this, stress);
  }
  if (altered) alter_cells();
}

void Conditions::alter_cells() {
  for (Index i = 0; i < count(cells); ++i) cells[i].follow(initial_cells[i]);
  if (!barriers.empty()) std::ranges::fill(first_barrier, kNone);
  barriers.clear();
  for (const Stress& stress : stresses)
    if (stress.package->declared.alters_cells) stress.package->alter(*this, stress);
}

}  // namespace aquifit
