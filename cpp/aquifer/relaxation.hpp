// Mends a Newton step where cells wet, dry or turn confined.
//
// What a cell gives off grows slowly with its head under its bottom and over its top, and steeply
// in between. So a tangent from outside overshoots, and on thin, sloping ground a few such cells
// would hold back a step that is right for all others. Instead, each head is braked as it enters
// the steep part, or falls out of it. Then the columns that are far out of balance are solved one
// by one, with their neighbours held, and pass on what that upsets: a nonlinear Gauss-Seidel
// iteration, which goes only where it is needed. It carries a wetting front down a whole slope,
// where a Newton step gains a cell.
//
// Only the path depends on this, so the terms other than storage and the regular connections are
// taken as linear in the cell's own head.
#pragma once

#include <deque>

#include "aquifer/equations.hpp"

namespace aquifit {

class Relaxation {
 public:
  Relaxation(const Conditions& conditions, AquiferEquations& equations)
      : conditions_(conditions), model_(conditions.model), equations_(equations) {}

  // Shortens the move of a cell's head from `state` to `head`, given the matrix's diagonal there.
  // Returns whether it passes the cell's top or bottom.
  bool brake(Index cell, std::span<const double> state, double diagonal, double& head) const;

  // The equations must have been evaluated at the state, with this residual. `thorough` spends
  // about as much as a linear solve does.
  void relax(std::span<double> state, std::span<const double> residual, bool thorough, Team& team);

 private:
  // A cell's inflow, and its entries in the matrix of its column.
  struct Row {
    double inflow, diagonal, above, below;
  };

  Row exact_part(Index cell, std::span<const double> state) const;
  double eliminate(Index top, std::span<const double> state);
  bool move_column(std::span<double> state);
  void move(Index cell, double head, std::span<double> state);
  void upset(Index cell, double inflow);

  const Conditions& conditions_;
  const Model& model_;
  AquiferEquations& equations_;
  Derivatives derivatives_;
  // By cell.
  std::vector<Index> above_, top_;    // the next cell up, and the highest
  Buffer<double> start_;              // the head
  Buffer<double> rest_, rest_slope_;  // the linear part of the inflow there
  Buffer<double> imbalance_;          // since its last visit
  std::vector<char> waits_;           // of a column's top

  double threshold_ = 0;  // the imbalance that earns a visit
  std::deque<Index> queue_;
  std::vector<std::pair<Index, Row>> column_;
};

}  // namespace aquifit
