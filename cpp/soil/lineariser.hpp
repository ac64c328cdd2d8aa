// The linearisation of a step in soil.
//
// A property acts through its cell's stored water, relative conductivity or saturated conductivity.
// Dual numbers give the slopes of these three, and of each face's flow by them, once for all
// parameters. The boundaries are few, and go through the ordinary pass.
#pragma once

#include <array>
#include <vector>

#include "soil/equations.hpp"

namespace aquifit {

class SoilLineariser : public StepLineariser {
 public:
  explicit SoilLineariser(const Conditions& conditions);

  void linearise(std::span<const double> state, Linearisation& result, Team& team) override;

 private:
  void differentiate_cells(std::span<const double> state, Team& team);
  void differentiate_faces(std::span<const double> state);
  // Adds what a parameter does to the inflow of each cell.
  void add_effects(const Pattern& pattern, Index parameter);

  const Conditions& conditions_;
  SoilEquations equations_;
  Balance balance_;
  // By property: the slopes of its values, as parameters by cells.
  std::array<SparseRows, soil::properties> acting_;
  std::vector<std::vector<Index>> reached_;  // by parameter: the cells whose inflow it changes
  // By property and cell: the slope of the release from storage, or of the relative conductivity.
  std::array<std::vector<double>, soil::properties> by_property_;
  // By slot: the slope of the flow from its row to its column, by the row's kh, kv and relative
  // conductivity.
  std::array<std::vector<double>, 3> by_conductivity_;
  std::vector<double> inflow_;
  std::vector<Triplet> forcing_, observed_;
};

}  // namespace aquifit
