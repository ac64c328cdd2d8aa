// The flow equations: the sum of all terms. Threads share the regular connections and storage,
// which the caller therefore adds.
#pragma once

#include <algorithm>

#include "flow/terms/connection.hpp"
#include "flow/terms/drain.hpp"
#include "flow/terms/evapotranspiration.hpp"
#include "flow/terms/fixed_head.hpp"
#include "flow/terms/general_head.hpp"
#include "flow/terms/multi_aquifer_well.hpp"
#include "flow/terms/recharge.hpp"
#include "flow/terms/river.hpp"
#include "flow/terms/storage.hpp"
#include "flow/terms/stream.hpp"
#include "flow/terms/well.hpp"

namespace aquifit {

template <class Pass>
void add_stress(const Conditions& conditions, const Stress& stress, Pass& pass) {
  switch (stress.package->kind) {
    case Kind::wel:
      return add_wells(conditions, stress, pass);
    case Kind::rch:
      return add_recharge(conditions, stress, pass);
    case Kind::evt:
      return add_evapotranspiration(conditions, stress, pass);
    case Kind::riv:
      return add_rivers(conditions, stress, pass);
    case Kind::drn:
      return add_drains(conditions, stress, pass);
    case Kind::ghb:
      return add_general_heads(conditions, stress, pass);
    case Kind::sfr:
      return add_streams(conditions, stress, pass);
    case Kind::maw:
      return add_multi_aquifer_wells(conditions, stress, pass);
    case Kind::chd:  // these two act through the cells and the connections
    case Kind::hfb:
    case Kind::soil:  // see terms/soil_boundaries.hpp
      return;
  }
}

template <class Pass>
void assemble(const Conditions& conditions, Pass& pass) {
  add_irregular_connections(conditions, pass);
  add_held_cells(conditions, pass);
  for (const Stress& stress : conditions.stresses)
    if (stress.package->kind == Kind::maw ||  // whose conductance depends on K
        std::ranges::any_of(stress.columns, [&](const Field& field) { return pass.wants(field); }))
      add_stress(conditions, stress, pass);
}

}  // namespace aquifit
