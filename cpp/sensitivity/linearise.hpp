// The steps of a finished run, linearised as system/equations.hpp says.
#pragma once

#include <vector>

#include "system/simulate.hpp"

namespace aquifit {

class Lineariser {
 public:
  explicit Lineariser(const Run& run);

  void move_to(Index step, History& history);
  // In the first step, P and D include what the parameters do through the state at the start.
  void linearise(Linearisation& result, Team& team);

 private:
  void add_start(Linearisation& result) const;

  const Run& run_;
  Conditions conditions_;
  std::unique_ptr<StepLineariser> of_medium_;
  Index step_ = kNone;
  std::span<const double> state_;
  Buffer<double> copies_[2];
};

// By parameter: the first step in which it can act, or the number of steps if it never does.
std::vector<Index> first_steps(const Run& run);

}  // namespace aquifit
