#include "soil/lineariser.hpp"

#include "system/parameter_pass.hpp"

namespace aquifit {
namespace {

constexpr int kRelative = 2;  // after kh and kv

bool is_of_storage(int name) { return name >= soil::theta_s && name <= soil::ss; }

// The properties of a cell, with the N from `first` on as the variables.
template <int N, class Soil>
auto varied(Soil soil, soil::Name first) {
  return [=](soil::Name name) { return Dual<N>::variable(soil(name), name - first); };
}

}  // namespace

SoilLineariser::SoilLineariser(const Conditions& conditions)
    : conditions_(conditions), equations_(conditions), reached_(conditions.model.parameters) {
  const Model& model = conditions.model;
  const Pattern& pattern = *model.pattern;
  for (int name = 0; name < soil::properties; ++name) {
    std::vector<Triplet> slopes;
    for (Index cell = 0; cell < model.cell_count(); ++cell)
      if (conditions.cells[name].varies(cell))
        conditions.cells[name].for_each_slope(
            cell, [&](Index p, double slope) { slopes.push_back({p, cell, slope}); });
    acting_[name] = SparseRows(model.parameters, model.cell_count(), slopes);
    by_property_[name].resize(model.cell_count());
  }
  std::vector<Index> last(model.unknowns(), kNone);
  for (Index p = 0; p < model.parameters; ++p)
    for (const SparseRows& acting : acting_)
      acting.for_each(p, [&](Index cell, double) {
        for (Index s = pattern.start[cell]; s < pattern.start[cell + 1]; ++s)
          if (std::exchange(last[pattern.column[s]], p) != p)
            reached_[p].push_back(pattern.column[s]);
      });
  for (auto& slopes : by_conductivity_) slopes.resize(pattern.slots());
  inflow_.resize(model.unknowns());
}

void SoilLineariser::differentiate_cells(std::span<const double> state, Team& team) {
  constexpr int stores = soil::alpha_k - soil::theta_s, conducts = soil::properties - soil::alpha_k;
  std::array<double*, soil::properties> slopes;
  for (int name = 0; name < soil::properties; ++name) slopes[name] = by_property_[name].data();
  const double* volume = equations_.volume.data();
  const double *before = conditions_.previous.data(), per_time = 1 / conditions_.time.length;
  for_each_cell(conditions_, team, [=](std::size_t i, auto soil) {
    const auto storing = varied<stores>(soil, soil::theta_s);
    const auto release = volume[i] * per_time *
                         (mobile_water(Dual<stores>(before[i]), storing) -
                          mobile_water(Dual<stores>(state[i]), storing));
    for (int j = 0; j < stores; ++j) slopes[soil::theta_s + j][i] = release.slope[j];
  });
  for_each_cell(conditions_, team, [=](std::size_t i, auto soil) {
    const auto relative =
        relative_conductivity(Dual<conducts>(state[i]), varied<conducts>(soil, soil::alpha_k));
    for (int j = 0; j < conducts; ++j) slopes[soil::alpha_k + j][i] = relative.slope[j];
  });
}

[[gnu::flatten]] void SoilLineariser::differentiate_faces(std::span<const double> state) {
  using Pair = Dual<2>;
  for (Index c = 0; c < count(equations_.faces); ++c) {
    const auto& [a, b, slot, mirror, conductance, drop] = equations_.faces[c];
    const Connection& link = conditions_.model.connections[c];
    const soil::Name k = link.vertical ? soil::kv : soil::kh;
    const double fall = state[a] - state[b] + drop;
    const Pair relative =
        face_conductivity(fall, state[a], state[b], Pair::variable(equations_.relative[a].value, 0),
                          Pair::variable(equations_.relative[b].value, 1));
    const Pair saturated = series_conductance(link, Pair::variable(soil_of(conditions_, a)(k), 0),
                                              Pair::variable(soil_of(conditions_, b)(k), 1));
    for (const auto& [kind, flow] : {std::pair(int(k), saturated * (relative.value * fall)),
                                     std::pair(kRelative, relative * (conductance * fall))}) {
      by_conductivity_[kind][slot] = flow.slope[0];
      by_conductivity_[kind][mirror] = -flow.slope[1];
    }
  }
}

void SoilLineariser::add_effects(const Pattern& pattern, Index parameter) {
  for (int name = 0; name < soil::properties; ++name) {
    const double* by_property = by_property_[name].data();
    if (is_of_storage(name)) {
      acting_[name].for_each(parameter,
                             [&](Index i, double w) { inflow_[i] += w * by_property[i]; });
      continue;
    }
    const double* flow = by_conductivity_[std::min(name, kRelative)].data();
    acting_[name].for_each(parameter, [&](Index i, double weight) {
      const double change = name < kRelative ? weight : weight * by_property[i];
      double lost = 0;
      for (Index s = pattern.start[i]; s < pattern.start[i + 1]; ++s) {
        inflow_[pattern.column[s]] += change * flow[s];
        lost += change * flow[s];
      }
      inflow_[i] -= lost;
    });
  }
}

void SoilLineariser::linearise(std::span<const double> state, Linearisation& result, Team& team) {
  const Model& model = conditions_.model;
  equations_.start_step(conditions_, team);
  equations_.evaluate(conditions_, state, balance_, result.by_state, team);

  forcing_.clear();
  observed_.clear();
  ParameterPass pass(conditions_, state, forcing_, observed_);
  add_packages(pass);
  result.flow_by_parameter = SparseRows(model.observed_flows, model.parameters, observed_);
  const SparseRows of_boundaries(model.parameters, model.unknowns(), forcing_);
  if (conditions_.time.length == 0) {
    result.forcing = of_boundaries;
    return;
  }

  differentiate_cells(state, team);
  differentiate_faces(state);
  SparseRows& forcing = result.forcing;
  forcing.start.assign(1, 0);
  forcing.column.clear();
  forcing.value.clear();
  for (Index p = 0; p < model.parameters; ++p) {
    add_effects(*model.pattern, p);
    forcing.column.insert(forcing.column.end(), reached_[p].begin(), reached_[p].end());
    for (Index i : reached_[p]) forcing.value.push_back(std::exchange(inflow_[i], 0));
    of_boundaries.for_each(p, [&](Index i, double value) {
      forcing.column.push_back(i);
      forcing.value.push_back(value);
    });
    forcing.start.push_back(count(forcing.column));
  }
}

}  // namespace aquifit
