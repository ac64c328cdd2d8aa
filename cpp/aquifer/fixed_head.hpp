// The cells whose head is not solved for. A fixed cell's equation is 0 = given head - head.
//
// Its neighbours see the given head as an input and not as an unknown, which keeps the matrix of a
// confined model symmetric. What they draw from the cell is its flow in the budget.
#pragma once

#include "system/pass.hpp"

namespace aquifit {

template <class Term>
auto fixed_head(const Conditions& conditions, Index cell, Term& term) {
  const auto [stress, entry] = conditions.fixed_by[cell];
  return term.input(stress->inputs[0], entry) * stress->scale(entry);
}

// The head of a cell that is not dry, given the value of its unknown.
template <class Term>
ScalarOf<Term> head_of(const Conditions& conditions, Index cell, const ScalarOf<Term>& unknown,
                       Term& term) {
  return conditions.active(cell) ? unknown : ScalarOf<Term>(fixed_head(conditions, cell, term));
}

inline Account fixed_account(const Conditions& conditions, Index cell) {
  const auto [stress, entry] = conditions.fixed_by[cell];
  return stress->account(entry);
}

// A dry cell keeps what it has.
template <class Pass>
void add_held_cells(std::span<const Index> held, Pass& pass) {
  for (Index cell : held) {
    pass.term(std::array{cell}, [&](const auto& x, auto& term) {
      if (pass.conditions.status[cell] == Status::fixed)
        term.add(cell, fixed_head(pass.conditions, cell, term) - x[0]);
      else
        term.add(cell, value_of(x[0]) - x[0]);
    });
  }
}

}  // namespace aquifit
