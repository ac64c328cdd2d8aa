#include "flow/simulate.hpp"

#include <cmath>

#include "support/require.hpp"

namespace aquifit {

void check(const RunRequest& request) {
  const Model& model = *request.model;
  require(request.steps > 0 && request.steps <= count(model.steps) && request.stride > 0,
          "the model has no such time step");
  require(request.columns >= 0, "the number of columns is negative");
  require(!request.symbolic || request.symbolic->fits(*model.pattern),
          "the symbolic factorisation belongs to another model");
  require(all_within(request.watched, 0, model.unknowns() + model.gauges),
          "no such column to watch");
}

namespace {

void write_initial_state(const Model& model, std::span<double> state) {
  std::ranges::fill(state.subspan(model.cell_count()), 0.0);
  for (Index cell = 0; cell < model.cell_count(); ++cell) {
    const double head = model.cells.initial_head[cell];
    state[cell] = model.can_dry(cell) && head <= model.cells.bottom[cell] ? NAN : head;
  }
  for (const Package& package : model.packages)
    for (Index w = 0; w < count(package.field.wells); ++w)
      state[package.field.head(w)] = package.field.wells[w].initial_head;
}

// The heads will change in a step as they did in the guide, and be as far from it as they were.
void make_guess(const Run& guide, Index step, std::span<const double> before,
                std::span<double> guess) {
  const auto then = guide.state(step - 1), now = guide.state(step);
  const double memory = guide.model->steps[step].transient;
  for (Index i = 0; i < count(guess); ++i) guess[i] = now[i] + memory * (before[i] - then[i]);
}

}  // namespace

Stepper::Stepper(const RunRequest& request, Team& team)
    : conditions_(*request.model, request.parameters) {
  if (request.model->is_soil())
    soil_solver_.emplace(conditions_, request.symbolic, request.columns, team);
  else
    solver_.emplace(conditions_, request.symbolic, team);
}

void Stepper::advance(Index step, std::span<const double> before, std::span<double> after,
                      std::span<const double> guess) {
  conditions_.move_to(step, before, before);
  try {
    soil_solver_ ? soil_solver_->repeat(after) : solver_->solve(after, guess);
  } catch (StepFailure& failure) {
    failure.step = step;
    throw;
  }
}

Run simulate(RunRequest request, const Run* guide, Team& team) {
  check(request);
  require(!request.model->is_soil(), "a model of soil chooses its own steps");
  Run run{std::move(request)};
  const Model& model = *run.model;
  const std::size_t size = model.unknowns();
  const bool guided =
      guide && guide->model == run.model && guide->stride == 1 && guide->steps >= run.steps;
  run.states.resize((run.steps / run.stride + 1) * size);
  Buffer<double> passing(run.stride > 1 ? 2 * size : 0), guess(guided ? size : 0);
  auto place = [&](Index step) {
    return run.keeps(step) ? std::span(run.states).subspan((step + 1) / run.stride * size, size)
                           : std::span(passing).subspan(step % 2 * size, size);
  };
  auto record = [&](Index step, std::span<const double> gauges) {
    const auto state = place(step);
    for (std::size_t column : run.watched)
      run.results.push_back(column < size ? state[column] : gauges[column - size]);
  };

  write_initial_state(model, place(-1));
  record(-1, std::vector<double>(model.gauges, 0));
  Stepper stepper(run, team);
  for (Index step = 0; step < run.steps; ++step) {
    if (guided) make_guess(*guide, step, place(step - 1), guess);
    stepper.advance(step, place(step - 1), place(step), guess);
    const Balance& balance = stepper.solver().balance();
    record(step, balance.gauges);
    run.budget.insert(run.budget.end(), balance.budget.begin(), balance.budget.end());
  }
  run.iterations = stepper.solver().iterations();
  run.factorisations = stepper.solver().linear().renewals();
  run.linear_iterations = stepper.solver().linear().applications();
  return run;
}

std::span<const double> History::state(Index step, Buffer<double>& copy) {
  if (run_.keeps(step)) return run_.state(step);
  const std::size_t size = run_.model->unknowns();
  const Index first = step / run_.stride * run_.stride;
  auto place = [&](Index i) { return std::span(stretch_).subspan((i - first) * size, size); };
  if (first != first_) {
    if (!stepper_) stepper_ = std::make_unique<Stepper>(run_, team_);
    stretch_.resize(std::min(run_.stride - 1, run_.steps) * size);
    for (Index i = first; i < run_.steps && !run_.keeps(i); ++i)
      stepper_->advance(i, i == first ? run_.state(i - 1) : place(i - 1), place(i));
    first_ = first;
  }
  copy.assign(place(step).begin(), place(step).end());
  return copy;
}

}  // namespace aquifit
