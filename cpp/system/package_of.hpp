// The bases of packages. A package is one class in one file, which ends with its registration:
//
//   class Lakes : public PackageOf<Lakes> {
//    public:
//     static Declaration declare(const Outline&);
//     explicit Lakes(Description&);                       // if it has options or arrays
//     template <class Pass> void terms(const Stress&, Pass&) const;    // see system/pass.hpp
//     template <class Pass> void start(const Stress&, Pass&) const;    // if it has unknowns
//   };
//   const Registration<Lakes> lakes("lak");
//
// The terms of `start` add up to the values of its unknowns before the first step. A list of cells
// whose flows depend on their own heads alone is simpler still: see Boundary.
#pragma once

#include "system/matrix_pass.hpp"
#include "system/package.hpp"
#include "system/parameter_pass.hpp"

namespace aquifit {

template <class Derived>
class PackageOf : public Package {
 public:
  template <class Pass>
  void start(const Stress&, Pass&) const {}

  void add_terms(const Stress& stress, BalancePass& pass) const final { add_all(stress, pass); }
  void add_terms(const Stress& stress, MatrixPass& pass) const final { add_all(stress, pass); }
  void add_terms(const Stress& stress, ParameterPass& pass) const final { add(stress, pass); }
  void add_terms(const Stress& stress, RoutingPass& pass) const final { add(stress, pass); }
  void add_terms(const Stress& stress, PatternPass& pass) const final {
    self().terms(stress, pass);
  }
  void add_start(const Stress& stress, RoutingPass& pass) const final {
    self().start(stress, pass);
  }
  void add_start(const Stress& stress, ParameterPass& pass) const final {
    self().start(stress, pass);
  }
  bool is_local() const final { return false; }

 private:
  const Derived& self() const { return static_cast<const Derived&>(*this); }

  template <class Pass>
  [[gnu::flatten]] void add(const Stress& stress, Pass& pass) const {
    self().terms(stress, pass);
  }
  // The equation of a derived unknown is 0 = the sum of its terms - its value.
  template <class Pass>
  void add_all(const Stress& stress, Pass& pass) const {
    for (Index u = 0; u < count(declared.unknowns); ++u)
      for (Index i = 0; declared.unknowns[u].role == Unknown::derived && i < entries; ++i)
        pass.term(std::array{stress.unknown(u, i)},
                  [&](const auto& x, auto& term) { term.add(stress.unknown(u, i), -x[0]); });
    add(stress, pass);
  }
};

// An entry of a Boundary, as its formula sees it.
template <class Term>
struct BoundaryEntry {
  using Scalar = ScalarOf<Term>;

  Scalar input(Index column) const { return term.input(stress.inputs[column], index); }
  double setting(Index column) const { return stress.setting(column, index); }
  double scale() const { return stress.scale(index); }
  // For use in coefficients: see Conditions::lagged.
  Scalar lagged_head() const { return conditions.lagged(head); }
  const Model& model() const { return conditions.model; }

  Scalar head;
  Index cell, index;
  const Conditions& conditions;
  const Stress& stress;
  Term& term;
};

// A list of cells. Each that is active gets `Derived::inflow(entry)`, times the entry's scale.
template <class Derived>
class Boundary : public Package {
 public:
  using Package::add_terms;
  void add_terms(const Stress& stress, BalancePass& pass) const final { add(stress, pass); }
  void add_terms(const Stress& stress, MatrixPass& pass) const final { add(stress, pass); }
  void add_terms(const Stress& stress, ParameterPass& pass) const final {
    if (std::ranges::any_of(stress.inputs, [](const Input& input) { return input.varies(); }))
      add(stress, pass);
  }

 protected:
  bool falls_through_dry_cells_ = false;

 private:
  template <class Pass>
  [[gnu::flatten]] void add(const Stress& stress, Pass& pass) const {
    const Conditions& conditions = pass.conditions;
    for (Index i = 0; i < stress.size(); ++i) {
      const Index cell =
          falls_through_dry_cells_ ? conditions.highest_wet(stress.place(i)) : stress.place(i);
      if (!conditions.active(cell)) continue;
      pass.term(std::array{cell}, [&]<class Term>(const auto& x, Term& term) {
        const BoundaryEntry<Term> entry{x[0], cell, i, conditions, stress, term};
        const ScalarOf<Term> q = static_cast<const Derived&>(*this).inflow(entry) * entry.scale();
        term.add(cell, q);
        term.record(stress.account(i), q);
      });
    }
  }
};

template <class Derived>
struct Registration {
  explicit Registration(const std::string& kind) {
    auto make = []([[maybe_unused]] Description& description) -> std::unique_ptr<Package> {
      if constexpr (std::is_constructible_v<Derived, Description&>)
        return std::make_unique<Derived>(description);
      else
        return std::make_unique<Derived>();
    };
    register_package(kind, {&Derived::declare, make});
  }
};

}  // namespace aquifit
