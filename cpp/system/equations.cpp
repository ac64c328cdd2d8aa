#include "system/equations.hpp"

#include <algorithm>
#include <cmath>

#include "system/pass.hpp"

namespace aquifit {

void complete_state(const Conditions& conditions, std::span<double> state) {
  const Index heads = conditions.model.layout.heads;
  for (const Stress& stress : conditions.stresses)
    stress.package->settle(conditions, stress, state);
  std::ranges::fill(state.subspan(heads), 0.0);
  RoutingPass pass(conditions, state, heads);
  for (const Stress& stress : conditions.stresses)
    if (std::ranges::count(stress.package->declared.unknowns, Unknown::derived, &Unknown::role))
      stress.package->add_terms(stress, pass);
}

void write_start(Conditions& conditions, std::span<double> state) {
  const Model& model = conditions.model;
  std::ranges::fill(state.subspan(model.cell_count()), 0.0);
  for (Index cell = 0; cell < model.cell_count(); ++cell) {
    const double head = model.cells.initial_head[cell];
    state[cell] = model.can_dry(cell) && head <= model.cells.bottom[cell] ? NAN : head;
  }
  conditions.move_to({model.steps[0], 0, kNone}, state, state);
  RoutingPass pass(conditions, state, model.cell_count());
  for (const Stress& stress : conditions.stresses) stress.package->add_start(stress, pass);
}

}  // namespace aquifit
