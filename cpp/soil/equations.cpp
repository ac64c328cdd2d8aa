#include "soil/equations.hpp"

#include "system/matrix_pass.hpp"

namespace aquifit {

namespace {

[[gnu::noinline]] void find_water(const Conditions& conditions, std::span<const double> state,
                                  Dual<1>* water, Team& team) {
  for_each_cell(conditions, team, [=](std::size_t i, auto soil) {
    const auto found = mobile_water(Dual<1>::variable(state[i], 0), soil);
    water[i].value = found.value;
    water[i].slope[0] = found.slope[0];
  });
}

[[gnu::noinline]] void find_relative(const Conditions& conditions, std::span<const double> state,
                                     Dual<1>* relative, Team& team) {
  for_each_cell(conditions, team, [=](std::size_t i, auto soil) {
    const auto found = relative_conductivity(Dual<1>::variable(state[i], 0), soil);
    relative[i].value = found.value;
    relative[i].slope[0] = found.slope[0];
  });
}

}  // namespace

SoilEquations::SoilEquations(const Conditions& conditions) {
  const Model& model = conditions.model;
  const Cells& cells = model.cells;
  for (const Connection& link : model.connections) {
    const Index a = link.first, b = link.second, slot = model.pattern->slot(a, b);
    const double* k =
        WithoutDerivatives::all(conditions.cells[link.vertical ? soil::kv : soil::kh]);
    faces.push_back({a, b, slot, model.pattern->mirror[slot], series_conductance(link, k[a], k[b]),
                     (cells.top[a] - cells.top[b] + cells.bottom[a] - cells.bottom[b]) / 2});
  }
  for (Index cell = 0; cell < model.cell_count(); ++cell)
    volume.push_back(cells.area[cell] * model.thickness(cell));
  for (auto* values : {&before, &water, &relative}) values->resize(volume.size());
}

void SoilEquations::start_step(const Conditions& conditions, Team& team) {
  find_water(conditions, conditions.previous, before.data(), team);
}

[[gnu::flatten]] void SoilEquations::evaluate(const Conditions& conditions,
                                              std::span<const double> state, Balance& balance,
                                              Derivatives& derivatives, Team& team) {
  const Model& model = conditions.model;
  const Index* diagonal = model.pattern->diagonal.data();
  balance.residual.assign(model.unknowns(), 0);
  balance.budget.assign(model.layout.terms, 0);
  balance.observed.assign(model.observed_flows, 0);
  derivatives.matrix.assign(model.pattern->slots(), 0);
  derivatives.carry.diagonal.assign(model.unknowns(), 0);
  derivatives.clear_lists();
  conductance.assign(volume.size(), 0);
  double *residual = balance.residual.data(), *matrix = derivatives.matrix.data();

  find_water(conditions, state, water.data(), team);
  find_relative(conditions, state, relative.data(), team);
  const double per_time = conditions.time.length > 0 ? 1 / conditions.time.length : 0;
  balance.budget[soil::in_pores] = team.reduce(volume.size(), [&](Index first, Index end) {
    double released = 0;
    for (Index i = first; i < end; ++i) {
      const double rate = volume[i] * per_time;
      released += residual[i] = rate * (before[i].value - water[i].value);
      matrix[diagonal[i]] = rate * water[i].slope[0];
      derivatives.carry.diagonal[i] = rate * before[i].slope[0];
    }
    return released;
  });

  for (const Face& face : std::span(faces).first(per_time > 0 ? faces.size() : 0)) {
    const Index a = face.first, b = face.second;
    const auto at_a = Dual<2>::variable(state[a], 0), at_b = Dual<2>::variable(state[b], 1);
    const auto fall = at_a - at_b + face.fall;
    const auto passing =
        face.conductance * face_conductivity(fall, at_a, at_b,
                                             at_a.chain(relative[a].value, relative[a].slope[0]),
                                             at_b.chain(relative[b].value, relative[b].slope[0]));
    const auto flow = passing * fall;
    residual[a] -= flow.value;
    residual[b] += flow.value;
    matrix[diagonal[a]] += flow.slope[0];
    matrix[face.slot] = flow.slope[1];
    matrix[face.mirror] = -flow.slope[0];
    matrix[diagonal[b]] -= flow.slope[1];
    conductance[a] += passing.value;
    conductance[b] += passing.value;
  }

  BalancePass values(conditions, state, balance);
  add_packages(values);
  MatrixPass slopes(conditions, state, derivatives);
  add_packages(slopes);
  for (Index i = 0; per_time == 0 && i < model.unknowns(); ++i) matrix[diagonal[i]] = 1;
}

}  // namespace aquifit
