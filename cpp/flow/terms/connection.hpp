// NPF. The flow between two cells is conductance * head difference.
//
// The two half cells lie in series. Vertically C = area / (l1/Kv1 + l2/Kv2), at any saturation.
// Horizontally C = width / (l1/T1 + l2/T2), with T = K * saturated thickness in the standard
// formulation. The Newton formulation takes the full thickness, times the upstream saturation.
#pragma once

#include "flow/terms/barrier.hpp"
#include "flow/terms/fixed_head.hpp"
#include "flow/terms/saturation.hpp"

namespace aquifit {

// The conductivity normal to a face, on the ellipse that K and K22 span.
template <class Pass>
auto conductivity(const Conditions& conditions, const Connection& link, Index cell, Pass& pass) {
  if (link.vertical) return pass.property(conditions.k33, cell);
  if (!conditions.model.cells.k22.base || link.along_x == 1)
    return pass.property(conditions.k, cell);
  const auto k22 = pass.property(conditions.k22, cell);
  if (link.along_x == 0) return k22;
  const auto k = pass.property(conditions.k, cell);
  return k * k22 / (link.along_x * k22 + (1 - link.along_x) * k);
}

template <class T>
T in_series(const Connection& link, const T& first, const T& second) {
  return link.width * first * second / (first * link.second_length + second * link.first_length);
}

template <class Pass>
auto saturated_conductance(const Conditions& conditions, Index connection, Pass& pass) {
  const Connection& link = conditions.model.connections[connection];
  const auto k1 = conductivity(conditions, link, link.first, pass);
  const auto k2 = conductivity(conditions, link, link.second, pass);
  if (link.vertical) return in_series(link, k1, k2);
  const double b1 = conditions.model.thickness(link.first);
  const double b2 = conditions.model.thickness(link.second);
  const auto aquifer = in_series(link, k1 * b1, k2 * b2);
  return behind_barriers(conditions, connection, aquifer,
                         decltype(aquifer)(link.width * (b1 + b2) / 2), pass);
}

// The standard formulation, where the thickness of at least one of the cells varies.
template <class T, class Pass>
T unconfined_conductance(const Conditions& conditions, Index connection, const T& h1, const T& h2,
                         Pass& pass) {
  const Model& model = conditions.model;
  const Connection& link = model.connections[connection];
  auto thickness = [&](Index cell, const T& head, bool varies) {
    return (varies ? saturation(model, cell, conditions.lagged(head)) : T(1)) *
           model.thickness(cell);
  };
  const Index type1 = model.cells.cell_type[link.first], type2 = model.cells.cell_type[link.second];
  const T t1 = conductivity(conditions, link, link.first, pass) * thickness(link.first, h1, type1);
  const T t2 =
      conductivity(conditions, link, link.second, pass) * thickness(link.second, h2, type2);
  const T aquifer = in_series(link, t1, t2);
  // MODFLOW's barriers take ICELLTYPE 1 alone for convertible, and are absent beside other types.
  if (conditions.first_barrier[connection] == kNone || (type1 != 1 && type2 != 1)) return aquifer;
  const T height =
      (thickness(link.first, h1, type1 == 1) + thickness(link.second, h2, type2 == 1)) / 2;
  return behind_barriers(conditions, connection, aquifer, height * link.width, pass);
}

inline bool thickness_varies(const Model& model, const Connection& link) {
  return !link.vertical &&
         (model.cells.cell_type[link.first] || model.cells.cell_type[link.second]);
}

inline bool is_regular(const Conditions& conditions, Index connection) {
  const Connection& link = conditions.model.connections[connection];
  return conditions.active(link.first) && conditions.active(link.second) &&
         !thickness_varies(conditions.model, link);
}

// A pass to which properties are plain numbers takes the value that is known already.
template <class Pass>
auto known_conductance(const Conditions& conditions, Index connection, Pass& pass) {
  if constexpr (std::is_same_v<decltype(pass.property(conditions.k, 0)), double>)
    return conditions.conduction.saturated[connection];
  else
    return saturated_conductance(conditions, connection, pass);
}

// From the second cell to the first.
template <class T, class Pass>
T connection_flow(const Conditions& conditions, Index connection, const T& h1, const T& h2,
                  Pass& pass) {
  const Model& model = conditions.model;
  const Connection& link = model.connections[connection];
  const auto& type = model.cells.cell_type;
  const bool varies = thickness_varies(model, link);
  if (varies && !model.newton)
    return unconfined_conductance(conditions, connection, h1, h2, pass) * (h2 - h1);
  const T flow = known_conductance(conditions, connection, pass) * (h2 - h1);
  const Index upstream = h1 > h2 ? link.first : link.second;
  if (!varies || !type[upstream]) return flow;
  return flow * saturation(model, upstream, conditions.lagged(h1 > h2 ? h1 : h2));
}

// The regular connections are left to the caller: see Conduction.
template <class Pass>
void add_irregular_connections(const Conditions& conditions, Pass& pass) {
  for (Index c : conditions.conduction.irregular) {
    const Index a = conditions.model.connections[c].first;
    const Index b = conditions.model.connections[c].second;
    pass.term(std::array{a, b}, [&](const auto& x) {
      using T = Common<decltype(x[0] + 0.0), decltype(fixed_head(conditions, a, pass))>;
      auto head = [&](Index cell, const T& unknown) {
        return conditions.active(cell) ? unknown : T(fixed_head(conditions, cell, pass));
      };
      auto deliver = [&](Index cell, const T& q) {
        conditions.active(cell) ? pass.add(cell, q)
                                : pass.record(fixed_account(conditions, cell), -q);
      };
      const T h1 = head(a, x[0]), h2 = head(b, x[1]);
      const T q = connection_flow(conditions, c, h1, h2, pass);
      deliver(a, q);
      deliver(b, -q);
    });
  }
}

}  // namespace aquifit
