// The conductances of chosen connections at any parameters, at a cost that does not depend on the
// size of the grid. They come from the flow terms themselves, whatever the mean or the barrier.
#pragma once

#include <memory>
#include <span>

#include "system/conditions.hpp"

namespace aquifit {

class Conductances {
 public:
  // They are those of saturated cells, with the barriers of the first step.
  explicit Conductances(std::shared_ptr<const Model> model);

  const Model& model() const { return *model_; }
  void values(std::span<const Index> connections, std::span<const double> parameters,
              std::span<double> result) const;
  // Their derivatives, as connections by parameters.
  void slopes(std::span<const Index> connections, std::span<const double> parameters,
              std::span<double> result) const;

 private:
  std::shared_ptr<const Model> model_;
  Conditions conditions_;  // with all multipliers at 1
};

}  // namespace aquifit
