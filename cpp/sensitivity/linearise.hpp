// The flow equations of one finished step, linearised in the unknowns and in the parameters:
//
//   A dx = B dx_before + P dp,    d gauges = G dx + D dp.
#pragma once

#include <vector>

#include "flow/passes.hpp"
#include "flow/simulate.hpp"

namespace aquifit {

struct Linearisation {
  // Calls visit(unknown, slope) for a column of a run's results: an unknown, or after them a gauge.
  template <class Visit>
  void for_each_slope(const Model& model, Index column, Visit visit) const {
    if (column < model.unknowns()) return visit(column, 1.0);
    gauge_by_state.for_each(column - model.unknowns(), visit);
  }

  Derivatives by_state;  // A and B
  SparseRows forcing;    // P transposed: parameters by unknowns. A row may name a column twice.
  SparseRows gauge_by_state, gauge_by_parameter;  // G and D
};

class SoilLineariser;

class Lineariser {
 public:
  explicit Lineariser(const Run& run);

  void move_to(Index step, History& history);
  void linearise(Linearisation& result, Team& team);

 private:
  // A regular connection, and the slope of its conductance by one parameter.
  struct Link {
    Index first, second;  // its cells, as places in the parameter's row of P
    double slope;
  };
  void find_links();
  void add_forcing(const SparseRows& irregular, SparseRows& forcing, Team& team) const;

  Conditions conditions_;
  std::span<const double> state_;
  Buffer<double> copies_[2];
  std::vector<Triplet> forcing_, gauges_;
  // By parameter: its links, and the cells that they join.
  std::vector<std::vector<Link>> links_;
  std::vector<std::vector<Index>> cells_;
  int version_ = 0;                       // of the conduction that they belong to
  std::shared_ptr<SoilLineariser> soil_;  // does the work, if the model is of soil
};

// By parameter: the first step in which it can act, or the number of steps if it never does.
std::vector<Index> first_steps(const Model& model);

}  // namespace aquifit
