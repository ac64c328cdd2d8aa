// The sum of an aquifer's terms, for their values and for their derivatives by the unknowns.
#pragma once

#include <span>

#include "aquifer/conduction.hpp"
#include "support/team.hpp"
#include "system/equations.hpp"

namespace aquifit {

class AquiferEquations {
 public:
  explicit AquiferEquations(const Conditions& conditions) : conditions_(conditions) {}

  // To be called when the conditions have moved, or their status has changed.
  void update() { conduction_.update(conditions_); }
  const Conduction& conduction() const { return conduction_; }

  // With `same_heads`, the conduction and the active cells' heads are those of the last call.
  void evaluate(std::span<const double> state, bool same_heads, Balance& balance, Team& team);
  void differentiate(std::span<const double> state, Derivatives& derivatives, Team& team);
  // By unknown: the upstream weights at the last state, where the conduction has any.
  std::span<Dual<1>> weights() { return weights_; }

 private:
  void weigh(std::span<const double> state, Team& team);

  const Conditions& conditions_;
  Conduction conduction_;
  Buffer<double> conducted_;  // the part of the residual that the regular connections bring
  std::vector<Dual<1>> weights_;
};

}  // namespace aquifit
