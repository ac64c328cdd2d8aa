// What a flow term is written against, and the passes that take its values.
//
// The residual of a head is the net inflow to it, in volume per time. A term is written once, for
// any pass, which decides what its scalars are and what becomes of its results:
//
//   pass.term(unknowns, [&](const auto& x, auto& term) { ... });
//
// `unknowns` is a std::array, or a std::span of any length. x has their values. previous(i) stands
// for the value of unknown i at the start of the step, and kNone for 0. In the formula,
//
//   term.input(input, i)      is the value of an input; there is no other way to read it,
//   term.add(row, q)          adds q to the residual of any unknown,
//   term.record(account, q)   counts q in the water budget and in observed flows, and
//   term.fail(reason, cell)   ends the run.
//
// ScalarOf<Term> holds any result. A formula may be called more than once. The rows that it adds to
// may depend on places, settings and modes, but not on values: the pattern of the matrix is found
// before any are known, and an entry outside it is an error.
#pragma once

#include <array>

#include "autodiff/dual.hpp"
#include "system/conditions.hpp"
#include "system/equations.hpp"

namespace aquifit {

// It is its own inverse.
constexpr Index previous(Index unknown) { return -2 - unknown; }

template <class Term>
using ScalarOf = typename Term::Scalar;
// That of the inputs alone, which is double unless they are what is differentiated by.
template <class Term>
using InputOf = decltype(std::declval<Term&>().input(std::declval<const Input&>(), 0));

struct TermBase {
  [[noreturn]] static void fail(const char* reason, Index cell) {
    throw StepFailure(reason, cell, 0);
  }
};

class PassBase {
 public:
  PassBase(const Conditions& its_conditions, std::span<const double> state)
      : conditions(its_conditions), state_(state) {}

  // Calls visit(cell) with this cell or, if it is dry, with the highest wet one under it.
  template <class Visit>
  void at_water_table(Index cell, Visit visit) const {
    visit(conditions.highest_wet(cell));
  }

  const Conditions& conditions;

 protected:
  double value(Index unknown) const {
    if (unknown >= 0) return state_[unknown];
    return unknown == kNone ? 0 : conditions.previous[previous(unknown)];
  }
  template <std::size_t N>
  std::array<double, N> values(const std::array<Index, N>& unknowns) const {
    std::array<double, N> x{};
    for (int i = 0; i < int(N); ++i) x[i] = value(unknowns[i]);
    return x;
  }
  std::vector<double> values(std::span<const Index> unknowns) const {
    std::vector<double> x(unknowns.size());
    for (Index i = 0; i < count(x); ++i) x[i] = value(unknowns[i]);
    return x;
  }

 private:
  std::span<const double> state_;
};

// The residual, the budget and the observed flows.
class BalancePass : public PassBase {
 public:
  struct Term : TermBase, WithoutDerivatives {
    using Scalar = double;
    void add(Index row, double q) const { residual[row] += q; }
    void record(const Account& account, double q) const {
      if (account.term != kNone) budget[account.term] += q;
      account.for_each_observed([&](Index flow, double weight) { observed[flow] += weight * q; });
    }

    std::span<double> residual, budget, observed;
  };

  BalancePass(const Conditions& conditions, std::span<const double> state, Balance& out)
      : BalancePass(conditions, state, out, out.budget) {}
  // With a budget of its own, as a thread needs.
  BalancePass(const Conditions& conditions, std::span<const double> state, Balance& out,
              std::span<double> budget)
      : PassBase(conditions, state), term_{{}, {}, out.residual, budget, out.observed} {}

  template <class Unknowns, class Formula>
  void term(const Unknowns& unknowns, Formula formula) {
    formula(values(unknowns), term_);
  }

 private:
  Term term_;
};

// Sums terms into the state itself, from some row on, so that later terms read the sums.
class RoutingPass : public PassBase {
 public:
  struct Term : TermBase, WithoutDerivatives {
    using Scalar = double;
    void add(Index row, double q) const {
      if (row >= first) state[row] += q;
    }
    void record(const Account&, double) const {}

    std::span<double> state;
    Index first;
  };

  RoutingPass(const Conditions& conditions, std::span<double> state, Index first_row)
      : PassBase(conditions, state), term_{{}, {}, state, first_row} {}

  template <class Unknowns, class Formula>
  void term(const Unknowns& unknowns, Formula formula) {
    formula(values(unknowns), term_);
  }

 private:
  Term term_;
};

// The entries of the matrix that the terms can reach.
class PatternPass : public PassBase {
 public:
  struct Term : WithoutDerivatives {
    using Scalar = double;
    void add(Index row, double) const {
      for (Index unknown : unknowns)
        if (unknown >= 0 && unknown != row) edges.push_back(std::minmax(row, unknown));
    }
    void record(const Account&, double) const {}
    void fail(const char*, Index) const {}

    std::span<const Index> unknowns;
    std::vector<Edge>& edges;
  };

  PatternPass(const Conditions& conditions, std::span<const double> state, std::vector<Edge>& edges)
      : PassBase(conditions, state), edges_(edges) {}

  template <class Unknowns, class Formula>
  void term(const Unknowns& unknowns, Formula formula) {
    Term term{{}, unknowns, edges_};
    formula(values(unknowns), term);
  }
  template <class Visit>
  void at_water_table(Index cell, Visit visit) const {
    const Model& model = conditions.model;
    for (; cell != kNone; cell = model.can_dry(cell) ? model.cells.below[cell] : kNone) visit(cell);
  }

 private:
  std::vector<Edge>& edges_;
};

template <class Pass>
void add_packages(Pass& pass) {
  for (const Stress& stress : pass.conditions.stresses) stress.package->add_terms(stress, pass);
}

}  // namespace aquifit
