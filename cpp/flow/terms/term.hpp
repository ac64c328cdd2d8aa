// What a flow term is written against.
//
// The residual of an unknown is the net inflow to it, in volume per time. A term is written once,
// for any `pass`, which decides what its scalars are and what becomes of its results:
//
//   pass.term(unknowns, formula)   calls formula(x), with the values of those unknowns
//   pass.property(field, i)        the value of a property
//   pass.add(row, q)               adds q to the residual of an unknown
//   pass.record(account, q)        counts q in the water budget and its gauges
//   pass.release(cell, kind, q)    does both for water from storage
//   pass.wants(field)              whether a term that reads this field is of any use to it
//
// flow/passes.hpp makes the residual and the Newton matrix of this, and sensitivity/linearise.cpp
// the derivatives by the parameters. A formula may be called more than once.
#pragma once

#include <array>

#include "flow/conditions.hpp"
#include "flow/dual.hpp"

namespace aquifit {

// In a list of unknowns: the head that the first of them had at the start of the step.
inline constexpr Index kPrevious = -2;

enum Storage { elastic, specific_yield, in_well };  // the last is no part of the aquifer's budget

// A boundary that brings inflow(head, column) to an active cell, times the entry's scale.
// column(c) is the entry's value in column c.
template <class Pass, class Inflow>
void add_boundary(const Conditions& conditions, const Stress& stress, Index entry, Index cell,
                  Pass& pass, Inflow inflow) {
  if (!conditions.active(cell)) return;
  pass.term(std::array{cell}, [&](const auto& x) {
    auto column = [&](int c) { return pass.property(stress.columns[c], entry); };
    using T = Common<decltype(x[0] + 0.0), decltype(column(0))>;
    const T q = inflow(T(x[0]), [&](int c) { return T(column(c)); }) * stress.scale(entry);
    pass.add(cell, q);
    pass.record(stress.account(entry), q);
  });
}

}  // namespace aquifit
