// The time loop.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "flow/newton.hpp"
#include "flow/soil/newton.hpp"

namespace aquifit {

struct RunRequest {
  std::shared_ptr<const Model> model;
  std::shared_ptr<const Symbolic> symbolic;  // null for multigrid
  std::vector<double> parameters;
  Index steps;                 // the first so many are run
  std::vector<Index> watched;  // unknowns, and after them gauges, to be recorded in every step
  Index stride = 1;            // the whole state is kept after every so many steps
  Index columns = 0;           // of a section of soil, if a ColumnCycle may solve its systems
};

// A state has the unknowns, with NaN for a dry cell. Step -1 stands for the start.
struct Run : RunRequest {
  bool keeps(Index step) const { return (step + 1) % stride == 0; }
  std::span<const double> state(Index step) const {
    const std::size_t size = model->unknowns();
    return std::span(states).subspan((step + 1) / stride * size, size);
  }

  Buffer<double> states{};
  std::vector<double> results{};  // steps + 1, by watched
  std::vector<double> budget{};   // steps by terms
  int iterations = 0, factorisations = 0, linear_iterations = 0;
};

// Throws unless the request fits its model.
void check(const RunRequest& request);

// `guide` is null, or a run with other parameters, whose heads make the first guesses.
// Throws StepFailure.
Run simulate(RunRequest request, const Run* guide, Team& team);

// Takes a model through its steps.
class Stepper {
 public:
  Stepper(const RunRequest& request, Team& team);

  // Writes the state at the end of a step, given that at its start.
  void advance(Index step, std::span<const double> before, std::span<double> after,
               std::span<const double> guess = {});
  const StepSolver& solver() const { return *solver_; }  // of an aquifer

 private:
  Conditions conditions_;
  std::optional<StepSolver> solver_;
  std::optional<SoilSolver> soil_solver_;
};

// All states of a run. Those that it did not keep are computed again, a stretch at a time.
class History {
 public:
  History(const Run& run, Team& team) : run_(run), team_(team) {}

  // One that had to be computed is put in `copy`.
  std::span<const double> state(Index step, Buffer<double>& copy);

 private:
  const Run& run_;
  Team& team_;
  std::unique_ptr<Stepper> stepper_;
  Index first_ = kNone;  // the step that the stretch starts with
  Buffer<double> stretch_;
};

}  // namespace aquifit
