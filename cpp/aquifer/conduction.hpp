// Most connections are regular: they join two active cells by a constant conductance. Their part of
// the equations is one matrix, which changes only with the cells' status and when a package alters
// the conductances.
#pragma once

#include <vector>

#include "support/buffer.hpp"
#include "system/conditions.hpp"

namespace aquifit {

class Conduction {
 public:
  // To be called when the conditions have moved, or their status has changed.
  void update(const Conditions& conditions);

  Buffer<double> saturated;      // by connection: its conductance when both cells are saturated
  Buffer<double> matrix;         // by slot
  std::vector<Index> irregular;  // the other connections that carry water
  std::vector<Index> held;       // the cells that are not active
  int version = 0;               // grows with every change

 private:
  // What all this is for.
  std::vector<Status> status_;
  int conductance_version_ = 0;
};

}  // namespace aquifit
