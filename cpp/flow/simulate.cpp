#include "flow/simulate.hpp"

#include <cmath>

#include "flow/newton.hpp"
#include "support/require.hpp"

namespace aquifit {

Run simulate(std::shared_ptr<const Model> shared_model, std::shared_ptr<const Symbolic> symbolic,
             std::vector<double> parameters, Index steps, const Resources& resources) {
  const Model& model = *shared_model;
  require(steps > 0 && steps <= count(model.steps), "the model has no such time step");
  require(symbolic->pattern == model.pattern || *symbolic->pattern == *model.pattern,
          "the symbolic factorisation belongs to another model");
  Run run{shared_model, symbolic, std::move(parameters), steps};
  Conditions conditions(model, run.parameters);
  StepSolver solver(conditions, symbolic, resources);

  std::vector<double> state = model.cells.initial_head;
  state.resize(model.unknowns(), 0);
  run.results.reserve(std::size_t(steps + 1) * run.width());
  auto save = [&](std::span<const double> gauges, auto is_dry) {
    const auto row = run.results.insert(run.results.end(), state.begin(), state.end());
    for (Index cell = 0; cell < model.cell_count(); ++cell)
      if (is_dry(cell)) row[cell] = NAN;
    run.results.insert(run.results.end(), gauges.begin(), gauges.end());
  };
  save(std::vector<double>(model.gauges, 0),
       [&](Index cell) { return model.can_dry(cell) && state[cell] <= model.cells.bottom[cell]; });

  for (Index step = 0; step < steps; ++step) {
    conditions.move_to(step, run.state(step - 1), run.state(step - 1));
    try {
      solver.solve(state);
    } catch (StepFailure& failure) {
      failure.step = step;
      throw;
    }
    const Balance& balance = solver.balance();
    save(balance.gauges, [&](Index cell) { return conditions.status[cell] == Status::dry; });
    run.budget.insert(run.budget.end(), balance.budget.begin(), balance.budget.end());
  }
  run.iterations = solver.iterations();
  run.factorisations = solver.factorisations();
  return run;
}

}  // namespace aquifit
