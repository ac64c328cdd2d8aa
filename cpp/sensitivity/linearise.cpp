#include "sensitivity/linearise.hpp"

#include <algorithm>

#include "flow/assemble.hpp"
#include "sensitivity/parameter_pass.hpp"
#include "sensitivity/soil_lineariser.hpp"

namespace aquifit {

Lineariser::Lineariser(const Run& run) : conditions_(*run.model, run.parameters) {
  if (run.model->is_soil()) soil_ = std::make_shared<SoilLineariser>(conditions_);
}

void Lineariser::move_to(Index step, History& history) {
  state_ = history.state(step, copies_[1]);
  conditions_.move_to(step, history.state(step - 1, copies_[0]), state_);
}

[[gnu::flatten, gnu::noinline]] void Lineariser::find_links() {
  const Model& model = conditions_.model;
  version_ = conditions_.conduction.version;
  links_.assign(model.parameters, {});
  cells_.assign(model.parameters, {});
  ParameterPass pass(conditions_, state_, forcing_, gauges_);
  for (Index c = 0; c < count(model.connections); ++c) {
    if (!is_regular(conditions_, c)) continue;
    const Index a = model.connections[c].first, b = model.connections[c].second;
    forcing_.clear();
    pass.term(std::array{a},
              [&](auto) { pass.add(c, saturated_conductance(conditions_, c, pass)); });
    for (const Triplet& entry : forcing_) {
      auto& links = links_[entry.row];
      if (links.empty() || links.back().first != a || links.back().second != b)
        links.push_back({a, b, 0});
      links.back().slope += entry.value;
    }
  }
  std::vector<Index> place(model.cell_count(), kNone);
  for (Index p = 0; p < model.parameters; ++p) {
    for (Link& link : links_[p])
      for (Index* cell : {&link.first, &link.second}) {
        if (place[*cell] == kNone) {
          place[*cell] = count(cells_[p]);
          cells_[p].push_back(*cell);
        }
        *cell = place[*cell];
      }
    for (Index cell : cells_[p]) place[cell] = kNone;
  }
}

void Lineariser::add_forcing(const SparseRows& irregular, SparseRows& forcing, Team& team) const {
  forcing.start.assign(1, 0);
  for (Index p = 0; p < irregular.rows(); ++p)
    forcing.start.push_back(forcing.start[p] + count(cells_[p]) + irregular.start[p + 1] -
                            irregular.start[p]);
  forcing.column.resize(forcing.start.back());
  forcing.value.resize(forcing.start.back());
  team.for_rows(irregular.rows(), forcing.value.size(), [&](Index p) {
    const auto& cells = cells_[p];
    Index* column = std::ranges::copy(cells, forcing.column.data() + forcing.start[p]).out;
    double* inflow = forcing.value.data() + forcing.start[p];
    double* rest = std::fill_n(inflow, cells.size(), 0.0);
    for (const auto [first, second, slope] : links_[p]) {
      const double q = slope * (state_[cells[second]] - state_[cells[first]]);
      inflow[first] += q;
      inflow[second] -= q;
    }
    irregular.for_each(p, [&](Index i, double value) {
      *column++ = i;
      *rest++ = value;
    });
  });
}

[[gnu::flatten]] void Lineariser::linearise(Linearisation& result, Team& team) {
  const Model& model = conditions_.model;
  team.poll();
  if (soil_) return soil_->linearise(conditions_, state_, result, team);
  differentiate(conditions_, state_, result.by_state, team);
  result.gauge_by_state = SparseRows(model.gauges, model.unknowns(), result.by_state.gauges);

  if (version_ != conditions_.conduction.version) find_links();
  forcing_.clear();
  gauges_.clear();
  ParameterPass pass(conditions_, state_, forcing_, gauges_);
  assemble(conditions_, pass);
  if (conditions_.ss.varies() || conditions_.sy.varies())
    add_storage(conditions_, pass, 0, model.cell_count());
  add_forcing(SparseRows(model.parameters, model.unknowns(), forcing_), result.forcing, team);
  result.gauge_by_parameter = SparseRows(model.gauges, model.parameters, gauges_);
}

std::vector<Index> first_steps(const Model& model) {
  std::vector<Index> first(model.parameters, count(model.steps));
  auto note = [&](const Property& property, Index step) {
    if (!property.weights) return;
    for (Index p : property.weights->column) first[p] = std::min(first[p], step);
  };
  const Cells& cells = model.cells;
  for (const Property* property : {&cells.k, &cells.k22, &cells.k33, &cells.ss, &cells.sy})
    note(*property, 0);
  for (const Property& property : model.soil) note(property, 0);
  for (const Package& package : model.packages)
    for (Index step = 0; step < count(package.tables); ++step)
      if (step == 0 || package.tables[step] != package.tables[step - 1])
        for (const Property& column : package.tables[step]->columns) note(column, step);
  return first;
}

}  // namespace aquifit
