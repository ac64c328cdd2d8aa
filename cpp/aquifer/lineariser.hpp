// The linearisation of a step in an aquifer.
//
// The slopes of the regular connections' conductances are found once for each conduction. All other
// terms go through the ordinary pass in every step.
#pragma once

#include <vector>

#include "aquifer/equations.hpp"
#include "system/medium.hpp"

namespace aquifit {

class AquiferLineariser : public StepLineariser {
 public:
  explicit AquiferLineariser(const Conditions& conditions)
      : conditions_(conditions), equations_(conditions) {}

  void linearise(std::span<const double> state, Linearisation& result, Team& team) override;

 private:
  // A regular connection, and the slope of its conductance by one parameter.
  struct Link {
    Index first, second;  // its cells, as places in the parameter's row of P
    double slope;
  };
  void find_links();
  void add_forcing(std::span<const double> state, const SparseRows& irregular, SparseRows& forcing,
                   Team& team);

  const Conditions& conditions_;
  AquiferEquations equations_;
  std::vector<Triplet> forcing_, observed_;
  // By parameter: its constant and its upstream links, and the cells that they join.
  std::vector<std::array<std::vector<Link>, 2>> links_;
  std::vector<std::vector<Index>> cells_;
  int version_ = 0;  // of the conduction that they belong to
};

}  // namespace aquifit
