// The flow between two cells is conductance * head difference.
//
// In the standard formulation the conductance is that of the saturated thicknesses. The Newton
// formulation takes the full one, times the upstream saturation. The vertical conductance is
// constant, unless VARIABLECV takes the drained part of the cells out of it.
#pragma once

#include "aquifer/conductance.hpp"
#include "aquifer/conduction.hpp"
#include "aquifer/fixed_head.hpp"

namespace aquifit {

inline bool thickness_varies(const Model& model, const Connection& link) {
  return (!link.vertical || model.variable_cv) &&
         (model.cells.cell_type[link.first] || model.cells.cell_type[link.second]);
}

// Whether the upper cell loses no more once the lower one has drained below its top.
inline bool can_perch(const Model& model, const Connection& link) {
  const auto& converts = model.code == Code::mf6 ? model.cells.cell_type : model.cells.convertible;
  return link.vertical && model.perched && converts[link.second];
}

// With HIGHEST_CELL_SATURATION, the upstream head is measured against the cell that has the higher
// bottom. Returns kNone where MODFLOW takes the two for level.
inline Index higher_cell(const Model& model, const Connection& link) {
  if (!model.highest_saturation) return kNone;
  const double step = model.cells.bottom[link.second] - model.cells.bottom[link.first];
  return std::abs(step) < 0.01 ? kNone : step > 0 ? link.second : link.first;
}

inline Conduction::Kind kind_of(const Conditions& conditions, Index connection) {
  using enum Conduction::Kind;
  const Model& model = conditions.model;
  const Connection& link = model.connections[connection];
  if (!conditions.active(link.first) || !conditions.active(link.second) || can_perch(model, link) ||
      has_loose_barrier(conditions, connection))
    return irregular;
  if (!thickness_varies(model, link)) return constant;
  return model.newton && higher_cell(model, link) == kNone ? upstream : irregular;
}

// In the Newton formulation: what the saturated conductance is multiplied by, given the head
// upstream and the cell that it is measured against.
template <class T>
T upstream_weight(const Conditions& conditions, Index cell, const T& head) {
  const Model& model = conditions.model;
  const T saturated = conditions.smoothing > 0
                          ? smoothed_saturation(model, cell, head, conditions.smoothing)
                          : saturation(model, cell, head);
  return saturated * (model.code == Code::nwt ? model.thickness(cell) : 1);
}

// The same for a cell's own head. MODFLOW counts the share of THICKSTRT a second time here.
template <class T>
T own_weight(const Conditions& conditions, Index cell, const T& head) {
  const Model& model = conditions.model;
  return model.cells.cell_type[cell] ? upstream_weight(conditions, cell, head)
                                     : T(model.fixed_saturation(cell));
}

// The standard formulation, where the thickness of at least one of the cells varies.
template <class T, class Term>
T unconfined_conductance(const Conditions& conditions, Index connection, const T& h1, const T& h2,
                         Term& term) {
  const Model& model = conditions.model;
  const Connection& link = model.connections[connection];
  const Index a = link.first, b = link.second;
  const Index type1 = model.cells.cell_type[a], type2 = model.cells.cell_type[b];
  T s1 = type1 ? saturation(model, a, conditions.lagged(h1)) : T(model.fixed_saturation(a));
  T s2 = type2 ? saturation(model, b, conditions.lagged(h2)) : T(model.fixed_saturation(b));
  if (link.vertical) {
    if (model.code != Code::mf6) {
      if (type2) s2 = model.dewatered && s2 < 1.0 ? 0 : 1;
    } else if (h1 < model.cells.top[a] || h2 < model.cells.top[b]) {
      T& lower = model.cells.bottom[a] > model.cells.bottom[b] ? s2 : s1;
      lower = model.dewatered && lower < 1.0 ? 0 : 1;
    }
    return vertical_conductance(conditions, connection, s1, s2, term);
  }
  const T open = horizontal_conductance(conditions, connection, wetted_height(model, link, a, s1),
                                        wetted_height(model, link, b, s2), term);
  const bool drains1 = drains(model, a), drains2 = drains(model, b);
  if (conditions.first_barrier[connection] == kNone || !(drains1 || drains2)) return open;
  const T area =
      barrier_area(model, link, drains1 ? clamp_unit(s1) : T(1), drains2 ? clamp_unit(s2) : T(1));
  return behind_barriers(conditions, connection, open, area, term);
}

// A pass to which inputs are plain numbers takes the value that is known already.
template <class Term>
auto known_conductance(const Conditions& conditions, const Conduction& conduction, Index connection,
                       Term& term) {
  if constexpr (std::is_same_v<InputOf<Term>, double>)
    return conduction.saturated[connection];
  else
    return saturated_conductance(conditions, connection, term);
}

// From the second cell to the first.
template <class T, class Term>
T connection_flow(const Conditions& conditions, const Conduction& conduction, Index connection,
                  const T& h1, const T& h2, Term& term) {
  const Model& model = conditions.model;
  const Connection& link = model.connections[connection];
  T drop = h2 - h1;
  if (can_perch(model, link) && h2 < model.cells.top[link.second])
    drop =
        (model.code == Code::mf6 ? model.cells.bottom[link.first] : model.cells.top[link.second]) -
        h1;
  const bool varies = thickness_varies(model, link);
  if (!model.newton) {
    const T conductance = varies ? unconfined_conductance(conditions, connection, h1, h2, term)
                                 : T(known_conductance(conditions, conduction, connection, term));
    if (link.vertical && (drains(model, link.first) || drains(model, link.second)))
      return behind_barriers(conditions, connection, conductance, T(link.width), term) * drop;
    return conductance * drop;
  }
  const T flow = known_conductance(conditions, conduction, connection, term) * drop;
  if (!varies) return flow;
  const T head = h1 > h2 ? h1 : h2;
  const Index sill = higher_cell(model, link);
  return flow * (sill != kNone ? upstream_weight(conditions, sill, head)
                               : own_weight(conditions, h1 > h2 ? link.first : link.second, head));
}

// All terms but storage and the regular connections.
template <class Pass>
void add_irregular_terms(const Conduction& conduction, Pass& pass) {
  const Conditions& conditions = pass.conditions;
  for (Index c : conduction.irregular) {
    const Index a = conditions.model.connections[c].first;
    const Index b = conditions.model.connections[c].second;
    pass.term(std::array{a, b}, [&](const auto& x, auto& term) {
      auto deliver = [&](Index cell, const auto& q) {
        conditions.active(cell) ? term.add(cell, q)
                                : term.record(fixed_account(conditions, cell), -q);
      };
      const auto h1 = head_of(conditions, a, x[0], term), h2 = head_of(conditions, b, x[1], term);
      const auto q = connection_flow(conditions, conduction, c, h1, h2, term);
      deliver(a, q);
      deliver(b, -q);
    });
  }
  add_held_cells(conduction.held, pass);
  add_packages(pass);
}

}  // namespace aquifit
