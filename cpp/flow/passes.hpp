// The flow terms, evaluated for their values and for their derivatives by the unknowns.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "flow/conditions.hpp"
#include "flow/terms/term.hpp"
#include "support/team.hpp"

namespace aquifit {

struct Balance {
  Buffer<double> residual;     // R: by unknown
  std::vector<double> budget;  // by term: the net flow into the aquifer
  std::vector<double> gauges;
  Buffer<double> conducted;  // the part of R that the regular connections bring
};

struct Derivatives {
  Buffer<double> matrix;        // A = -dR/dx, by slot of the model's pattern
  Buffer<double> storage;       // the diagonal B = dR/dx at the start of the step
  std::vector<Triplet> gauges;  // gauges by unknowns
};

// Sets the unknowns that follow from the heads: fixed heads, and the flows down every stream.
void complete_state(const Conditions& conditions, std::span<double> state);
// With `same_heads`, the active cells and their heads are those of the last call for this balance.
void evaluate(const Conditions& conditions, std::span<const double> state, bool same_heads,
              Balance& balance, Team& team);
void differentiate(const Conditions& conditions, std::span<const double> state,
                   Derivatives& derivatives, Team& team);

// What all passes share: the values of a term's unknowns, and properties as plain numbers.
class PlainPass {
 public:
  PlainPass(const Conditions& conditions, std::span<const double> state)
      : conditions_(conditions), state_(state) {}

  template <std::size_t N, class Formula>
  void term(const std::array<Index, N>& unknowns, Formula formula) const {
    formula(values(unknowns));
  }
  double property(const Field& field, Index i) const { return field[i]; }
  void record(const Account&, double) const {}
  bool wants(const Field&) const { return true; }

 protected:
  template <std::size_t N>
  std::array<double, N> values(const std::array<Index, N>& unknowns) const {
    std::array<double, N> x;
    for (std::size_t i = 0; i < N; ++i)
      x[i] = unknowns[i] == kPrevious ? conditions_.previous[unknowns[0]] : state_[unknowns[i]];
    return x;
  }

  const Conditions& conditions_;
  std::span<const double> state_;
};

}  // namespace aquifit
