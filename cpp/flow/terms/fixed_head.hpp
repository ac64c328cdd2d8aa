// CHD. Column: head. The cell's equation becomes 0 = given head - head.
//
// Its neighbours see the given head as a property and not as an unknown, which keeps the matrix of
// a confined model symmetric. What they draw from the cell is its flow in the budget.
#pragma once

#include "flow/terms/term.hpp"

namespace aquifit {

template <class Pass>
auto fixed_head(const Conditions& conditions, Index cell, Pass& pass) {
  const auto [package, entry] = conditions.fixed_by[cell];
  const Stress& stress = conditions.stresses[package];
  return pass.property(stress.columns[0], entry) * stress.scale(entry);
}

inline Account fixed_account(const Conditions& conditions, Index cell) {
  const auto [package, entry] = conditions.fixed_by[cell];
  return conditions.stresses[package].account(entry);
}

// The equations of the cells whose head is not solved for. A dry cell keeps what it has.
template <class Pass>
void add_held_cells(const Conditions& conditions, Pass& pass) {
  for (Index cell : conditions.conduction.held) {
    pass.term(std::array{cell}, [&](const auto& x) {
      if (conditions.status[cell] == Status::fixed)
        pass.add(cell, fixed_head(conditions, cell, pass) - x[0]);
      else
        pass.add(cell, value_of(x[0]) - x[0]);
    });
  }
}

}  // namespace aquifit
