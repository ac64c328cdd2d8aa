// Most connections are regular: they join two active cells by a constant conductance or, in the
// Newton formulation, by a constant times a weight that belongs to the upstream cell. Their part of
// the equations is held as matrices, which change only with the cells' status and when a package
// alters the conductances. Rows of these can be summed in any order, and on any thread.
#pragma once

#include <vector>

#include "autodiff/dual.hpp"
#include "support/buffer.hpp"
#include "system/conditions.hpp"

namespace aquifit {

class Conduction {
 public:
  enum class Kind { constant, upstream, irregular };

  // To be called when the conditions have moved, or their status has changed.
  void update(const Conditions& conditions);

  bool has_upstream(Index row) const { return !weighted_.empty() && weighted_[row]; }
  // Calls visit(slot, inflow) for each slot of a row that has_upstream. The inflow is that through
  // an upstream connection, or 0, with its slopes by the row's head and by the column's.
  template <class Visit>
  void for_each_upstream(const Pattern& pattern, Index i, const double* heads,
                         const Dual<1>* weights, Visit visit) const {
    for (Index s = pattern.start[i]; s < pattern.start[i + 1]; ++s) {
      const Index j = pattern.column[s];
      const double rise = heads[j] - heads[i];
      const bool enters = (rise > 0) | ((rise == 0) & (j > i));
      const Dual<1>& weight = weights[enters ? j : i];
      const double conductance = upstream[s] * weight.value;
      const double growth = upstream[s] * weight.slope[0] * rise, entering = growth * enters;
      Dual<2> inflow(conductance * rise);
      inflow.slope = {growth - entering - conductance, entering + conductance};
      visit(s, inflow);
    }
  }

  Buffer<double> saturated;      // by connection: its conductance when both cells are saturated
  Buffer<double> matrix;         // by slot: of the constant connections
  Buffer<double> upstream;       // by slot: that of an upstream connection; empty without any
  std::vector<Index> irregular;  // the other connections that carry water
  std::vector<Index> held;       // the cells that are not active
  int version = 0;               // grows with every change

 private:
  std::vector<char> weighted_;  // by row
  // What all this is for.
  std::vector<Status> status_;
  int conductance_version_ = 0;
};

}  // namespace aquifit
