#include "aquifer/lineariser.hpp"

#include <algorithm>
#include <ranges>

#include "aquifer/connection.hpp"
#include "aquifer/storage.hpp"
#include "system/parameter_pass.hpp"

namespace aquifit {

[[gnu::flatten, gnu::noinline]] void AquiferLineariser::find_links() {
  const Model& model = conditions_.model;
  version_ = equations_.conduction().version;
  links_.assign(model.parameters, {});
  cells_.assign(model.parameters, {});
  ParameterPass pass(conditions_, {}, forcing_, observed_);
  for (Index c = 0; c < count(model.connections); ++c) {
    const auto kind = kind_of(conditions_, c);
    if (kind == Conduction::Kind::irregular) continue;
    const Index a = model.connections[c].first, b = model.connections[c].second;
    forcing_.clear();
    pass.term(std::array<Index, 0>{},
              [&](auto, auto& term) { term.add(c, saturated_conductance(conditions_, c, term)); });
    for (const Triplet& entry : forcing_) {
      auto& links = links_[entry.row][kind == Conduction::Kind::upstream];
      if (links.empty() || links.back().first != a || links.back().second != b)
        links.push_back({a, b, 0});
      links.back().slope += entry.value;
    }
  }
  std::vector<Index> place(model.cell_count(), kNone);
  for (Index p = 0; p < model.parameters; ++p) {
    for (Link& link : links_[p] | std::views::join)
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

void AquiferLineariser::add_forcing(std::span<const double> state, const SparseRows& irregular,
                                    SparseRows& forcing, Team& team) {
  const auto weights = equations_.weights();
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
    auto add = [&](const std::vector<Link>& links, auto weight_of) {
      for (const auto [first, second, slope] : links) {
        const double rise = state[cells[second]] - state[cells[first]];
        const double q = slope * rise * weight_of(rise < 0 ? first : second);
        inflow[first] += q;
        inflow[second] -= q;
      }
    };
    add(links_[p][0], [](Index) { return 1.0; });
    add(links_[p][1], [&](Index upstream) { return weights[cells[upstream]].value; });
    irregular.for_each(p, [&](Index i, double value) {
      *column++ = i;
      *rest++ = value;
    });
  });
}

[[gnu::flatten]] void AquiferLineariser::linearise(std::span<const double> state,
                                                   Linearisation& result, Team& team) {
  const Model& model = conditions_.model;
  equations_.update();
  equations_.differentiate(state, result.by_state, team);

  if (version_ != equations_.conduction().version) find_links();
  forcing_.clear();
  observed_.clear();
  ParameterPass pass(conditions_, state, forcing_, observed_);
  add_irregular_terms(equations_.conduction(), pass);
  if (conditions_.cells[aquifer::ss].varies() || conditions_.cells[aquifer::sy].varies())
    add_storage(pass, 0, model.cell_count());
  add_forcing(state, SparseRows(model.parameters, model.unknowns(), forcing_), result.forcing,
              team);
  result.flow_by_parameter = SparseRows(model.observed_flows, model.parameters, observed_);
}

}  // namespace aquifit
