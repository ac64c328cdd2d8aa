// The time loop, and the states that it keeps.
#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "system/medium.hpp"

namespace aquifit {

struct RunRequest {
  std::shared_ptr<const Model> model;
  SolverChoice solver;
  std::vector<double> parameters;
  // The unknowns, and after them the observed flows, to be recorded in every step.
  std::vector<Index> watched;
  Index stride = 1;  // the whole state is kept after every so many steps
  // Bytes for the states. The stride doubles whenever they need more.
  double memory = INFINITY;
};

// A state has the unknowns, with NaN for a dry cell. Step -1 stands for the start.
struct Run : RunRequest {
  Index step_count() const { return count(steps); }
  bool keeps(Index step) const { return (step + 1) % stride == 0; }
  std::span<const double> state(Index step) const {
    const std::size_t size = model->unknowns();
    return std::span(states).subspan((step + 1) / stride * size, size);
  }
  // Gives the conditions one of the steps again, with the modes that it ended in.
  void replay(Index step, Conditions& conditions, std::span<const double> before,
              std::span<const double> known) const;

  std::vector<Step> steps{};
  std::vector<Shared<Mode>> modes{};  // by step
  Buffer<double> states{};
  std::vector<double> results{};  // steps + 1, by watched
  std::vector<double> budget{};   // steps by terms
  int iterations = 0, factorisations = 0, linear_iterations = 0;
};

// Chooses the steps of a run, and solves them.
class Stepper {
 public:
  virtual ~Stepper() = default;

  // Takes the next step, writes the state at its end and returns it; nothing if the run is over.
  // The conditions then have its modes, and the solver has its balance.
  virtual std::optional<Step> advance(std::span<const double> before, std::span<double> after) = 0;
  virtual const StepSolver& solver() const = 0;
};

// Throws unless the request fits its model, and that has so many steps.
void check(const RunRequest& request, Index steps);

// Fills a run with all the steps that the stepper takes. `conditions` are the stepper's.
void take_steps(Run& run, Conditions& conditions, Stepper& stepper, Team& team);

// Takes the first steps of the model as they are. `guide` is null, or a run with other parameters,
// whose heads make the first guesses. Throws StepFailure.
Run simulate(RunRequest request, Index steps, const Run* guide, Team& team);

// All states of a run. Those that it did not keep are computed again, a stretch at a time.
class History {
 public:
  History(const Run& run, Team& team) : run_(run), team_(team) {}

  // One that had to be computed is put in `copy`.
  std::span<const double> state(Index step, Buffer<double>& copy);

 private:
  const Run& run_;
  Team& team_;
  std::optional<Conditions> conditions_;
  std::unique_ptr<StepSolver> solver_;
  Index first_ = kNone;  // the step that the stretch starts with
  Buffer<double> stretch_;
};

}  // namespace aquifit
