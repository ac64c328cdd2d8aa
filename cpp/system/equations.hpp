// The equations R(x, x_before, p) = 0 of one step: their values, and their linearisation
//
//   A dx = B dx_before + P dp,    d observed flows = G dx + H dx_before + D dp.
#pragma once

#include <span>
#include <vector>

#include "support/buffer.hpp"
#include "system/conditions.hpp"

namespace aquifit {

struct Balance {
  Buffer<double> residual;       // R: by unknown
  std::vector<double> budget;    // by term: the net flow into the cells
  std::vector<double> observed;  // by observed flow
};

// B. Most unknowns remember nothing but themselves.
struct Carry {
  bool operator==(const Carry&) const = default;

  Buffer<double> diagonal;
  std::vector<Triplet> rest;
};

struct Derivatives {
  void clear_lists() {
    for (auto* list : {&carry.rest, &observed, &observed_before}) list->clear();
  }

  Buffer<double> matrix;  // A = -dR/dx, by slot of the model's pattern
  Carry carry;
  std::vector<Triplet> observed, observed_before;  // G and H
};

struct Linearisation {
  // Call visit(unknown, slope) for a column of a run's results: an unknown, or after them an
  // observed flow. The first is by the state at the end of the step, the second at its start.
  template <class Visit>
  void for_each_slope(const Model& model, Index column, Visit visit) const {
    if (column < model.unknowns()) return visit(column, 1.0);
    flow_by_state.for_each(column - model.unknowns(), visit);
  }
  template <class Visit>
  void for_each_slope_before(const Model& model, Index column, Visit visit) const {
    if (column >= model.unknowns()) flow_by_state_before.for_each(column - model.unknowns(), visit);
  }

  Derivatives by_state;  // A and B
  SparseRows forcing;    // P transposed: parameters by unknowns. A row may name a column twice.
  SparseRows flow_by_state, flow_by_state_before, flow_by_parameter;  // G, H and D
};

// Sets the unknowns that follow from the heads, such as fixed heads and the flows down a stream.
void complete_state(const Conditions& conditions, std::span<double> state);

// Writes the state before the first step, with NaN for a dry cell. Moves the conditions to that
// step.
void write_start(Conditions& conditions, std::span<double> state);

}  // namespace aquifit
