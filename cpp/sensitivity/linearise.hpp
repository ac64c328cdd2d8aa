// The flow equations of one finished step, linearised in the unknowns and in the parameters:
//
//   A dx = B dx_before + P dp,    d gauges = G dx + D dp.
#pragma once

#include <vector>

#include "flow/passes.hpp"
#include "flow/simulate.hpp"

namespace aquifit {

struct Linearisation {
  Derivatives by_state;                           // A and B
  SparseRows forcing;                             // P transposed: parameters by unknowns
  SparseRows gauge_by_state, gauge_by_parameter;  // G and D
};

class Lineariser {
 public:
  explicit Lineariser(const Run& run) : run_(run), conditions_(*run.model, run.parameters) {}

  void linearise(Index step, Linearisation& result);

 private:
  const Run& run_;
  Conditions conditions_;
  std::vector<Triplet> forcing_, gauges_;
};

// By parameter: the first step in which it can act, or the number of steps if it never does.
std::vector<Index> first_steps(const Model& model);

}  // namespace aquifit
