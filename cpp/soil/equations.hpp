// The sum of the terms of soil: the residual and the Newton matrix, in one go.
//
// The curves are costly, so each cell's are evaluated once, and its faces take them by the chain
// rule. A step of length 0 holds the state, and serves to read the observed flows at the start.
#pragma once

#include <span>
#include <vector>

#include "linalg/simd.hpp"
#include "soil/curves.hpp"

namespace aquifit {

// Calls body(cell, soil) for each cell, with vector instructions. Calls must be independent.
template <class Body>
void for_each_cell(const Conditions& conditions, Team& team, Body body) {
  team.split(conditions.model.cell_count(), [&](Index first, Index end) {
    vectorised([&](auto) {
      const Body own = body;
      std::array<const double*, soil::properties> values;
#pragma GCC unroll 10
      for (int name = 0; name < soil::properties; ++name)
        values[name] = WithoutDerivatives::all(conditions.cells[name]);
      const std::size_t last = end;
#if !defined(__clang__)
#pragma GCC ivdep
#endif
      for (std::size_t i = first; i < last; ++i)
        own(i, [&](soil::Name name) { return values[name][i]; });
    });
  });
}

class SoilEquations {
 public:
  // A connection, as the first of its cells sees it.
  struct Face {
    Index first, second, slot, mirror;
    double conductance, fall;  // when saturated; of the elevation
  };

  explicit SoilEquations(const Conditions& conditions);

  // Reads the water of the state at the start of the step, with its slope.
  void start_step(const Conditions& conditions, Team& team);
  // Does the same for a step that starts with the state last evaluated.
  void continue_step() { before.swap(water); }
  void evaluate(const Conditions& conditions, std::span<const double> state, Balance& balance,
                Derivatives& derivatives, Team& team);

  std::vector<Face> faces;
  std::vector<double> volume;
  // By cell, with the slope by its pressure: the mobile water, and the relative conductivity.
  std::vector<Dual<1>> before, water, relative;
  std::vector<double> conductance;  // by cell: the sum over its connections
};

}  // namespace aquifit
