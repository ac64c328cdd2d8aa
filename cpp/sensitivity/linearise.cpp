#include "sensitivity/linearise.hpp"

#include <algorithm>

#include "system/parameter_pass.hpp"

namespace aquifit {
namespace {

std::vector<Triplet> entries_of(const SparseRows& matrix) {
  std::vector<Triplet> entries;
  for (Index row = 0; row < matrix.rows(); ++row)
    matrix.for_each(row,
                    [&](Index column, double value) { entries.push_back({row, column, value}); });
  return entries;
}

}  // namespace

Lineariser::Lineariser(const Run& run)
    : run_(run),
      conditions_(*run.model, run.parameters),
      of_medium_(run.model->medium->lineariser(conditions_)) {}

void Lineariser::move_to(Index step, History& history) {
  state_ = history.state(step_ = step, copies_[1]);
  run_.replay(step, conditions_, history.state(step - 1, copies_[0]), state_);
}

void Lineariser::linearise(Linearisation& result, Team& team) {
  const Model& model = conditions_.model;
  team.poll();
  of_medium_->linearise(state_, result, team);
  result.flow_by_state = {model.observed_flows, model.unknowns(), result.by_state.observed};
  result.flow_by_state_before = {model.observed_flows, model.unknowns(),
                                 result.by_state.observed_before};
  if (step_ == 0) add_start(result);
}

// With S the slopes of the state at the start, P gains B S and D gains H S.
void Lineariser::add_start(Linearisation& result) const {
  const Model& model = conditions_.model;
  std::vector<Triplet> slopes, unused;
  ParameterPass pass(conditions_, conditions_.previous, slopes, unused);
  for (const Stress& stress : conditions_.stresses) stress.package->add_start(stress, pass);
  if (slopes.empty()) return;

  const Derivatives& by_state = result.by_state;
  const auto start =
      SparseRows(model.parameters, model.unknowns(), slopes).transposed(model.unknowns());
  auto forcing = entries_of(result.forcing), direct = entries_of(result.flow_by_parameter);
  for (const auto [p, unknown, slope] : slopes)
    forcing.push_back({p, unknown, by_state.carry.diagonal[unknown] * slope});
  for (const Triplet& b : by_state.carry.rest)
    start.for_each(b.column,
                   [&](Index p, double s) { forcing.push_back({p, b.row, b.value * s}); });
  for (const Triplet& h : by_state.observed_before)
    start.for_each(h.column, [&](Index p, double s) { direct.push_back({h.row, p, h.value * s}); });
  result.forcing = {model.parameters, model.unknowns(), forcing};
  result.flow_by_parameter = {model.observed_flows, model.parameters, direct};
}

std::vector<Index> first_steps(const Run& run) {
  const Model& model = *run.model;
  std::vector<Index> first(model.parameters, run.step_count());
  auto note = [&](const Property& property, Index step) {
    if (!property.weights) return;
    for (Index p : property.weights->column) first[p] = std::min(first[p], step);
  };
  for (const Property& property : model.cells.inputs) note(property, 0);
  for (const auto& package : model.packages) {
    const Table* last = nullptr;
    for (Index step = 0; step < run.step_count(); ++step) {
      const Table* table = package->tables[run.steps[step].index].get();
      if (std::exchange(last, table) == table) continue;
      for (const Property& input : table->inputs) note(input, step);
    }
  }
  return first;
}

}  // namespace aquifit
