// The time loop.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "flow/model.hpp"
#include "linalg/symbolic.hpp"
#include "support/parallel.hpp"

namespace aquifit {

struct Run {
  // A row of results: the unknowns, NaN for a dry cell, and then the gauges.
  Index width() const { return model->unknowns() + model->gauges; }
  // At the end of a step. Step -1 gives the initial state.
  std::span<const double> state(Index step) const {
    return std::span(results).subspan(std::size_t(step + 1) * width(), model->unknowns());
  }

  std::shared_ptr<const Model> model;
  std::shared_ptr<const Symbolic> symbolic;
  std::vector<double> parameters;
  Index steps = 0;
  std::vector<double> results{};  // steps + 1 rows
  std::vector<double> budget{};   // steps by terms
  int iterations = 0, factorisations = 0;
};

// Runs the first `steps` time steps. Throws StepFailure.
Run simulate(std::shared_ptr<const Model> model, std::shared_ptr<const Symbolic> symbolic,
             std::vector<double> parameters, Index steps, const Resources& resources);

}  // namespace aquifit
