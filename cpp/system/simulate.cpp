#include "system/simulate.hpp"

#include <cmath>

#include "support/require.hpp"

namespace aquifit {
namespace {

constexpr int kMostRounds = 50;  // of switching modes, in one step

void solve_step(StepSolver& solver, Index step, std::span<double> result,
                std::span<const double> guess) {
  try {
    solver.solve(result, guess);
  } catch (StepFailure& failure) {
    failure.step = step;
    throw;
  }
}

class GivenSteps : public Stepper {
 public:
  GivenSteps(const Run& run, Conditions& conditions, Index steps, const Run* guide, Team& team)
      : conditions_(conditions),
        solver_(run.model->medium->solver(conditions, run.solver, team)),
        steps_(steps),
        guide_(guide),
        guess_(guide ? run.model->unknowns() : 0) {}

  std::optional<Step> advance(std::span<const double> before, std::span<double> after) override {
    if (next_ == steps_) return {};
    const Step step{conditions_.model.steps[next_], next_, next_ - 1};
    ++next_;
    if (guide_) make_guess(step, before);
    for (int round = 0; round < kMostRounds; ++round) {
      conditions_.move_to(step, before, before);
      solve_step(*solver_, step.index, after, round == 0 ? std::span(guess_) : after);
      if (!switch_modes(after, round)) return step;
    }
    throw StepFailure("a package kept switching between its states", kNone, 0, step.index);
  }
  const StepSolver& solver() const override { return *solver_; }

 private:
  // The heads will change in a step as they did in the guide, and be as far from it as they were.
  void make_guess(const Step& step, std::span<const double> before) {
    const auto then = guide_->state(step.index - 1), now = guide_->state(step.index);
    const double memory = step.transient;
    for (Index i = 0; i < count(guess_); ++i) guess_[i] = now[i] + memory * (before[i] - then[i]);
  }

  bool switch_modes(std::span<const double> state, int round) {
    bool any = false;
    for (const Stress& stress : conditions_.stresses) {
      if (stress.package->declared.modes == 0) continue;
      scratch_.assign(state.begin(), state.end());
      any |= stress.package->switch_modes(conditions_, stress, scratch_, round);
    }
    return any;
  }

  Conditions& conditions_;
  std::unique_ptr<StepSolver> solver_;
  Index steps_, next_ = 0;
  const Run* guide_;
  Buffer<double> guess_, scratch_;
};

// Drops every other state if there are too many. While it grows, a buffer takes three times its
// size.
void thin_out(Run& run) {
  const std::size_t size = run.model->unknowns(), kept = run.states.size() / size;
  if (kept < 3 || kept < std::size_t(run.stride) ||
      3 * sizeof(double) * run.states.size() <= run.memory)
    return;
  for (std::size_t i = 2; i < kept; i += 2)
    std::copy_n(&run.states[i * size], size, &run.states[i / 2 * size]);
  run.states.resize((kept + 1) / 2 * size);
  run.stride *= 2;
}

void record(Run& run, std::span<const double> state, std::span<const double> observed, Team& team) {
  const std::size_t size = state.size();
  for (std::size_t column : run.watched)
    run.results.push_back(column < size ? state[column] : observed[column - size]);
  if (!run.keeps(run.step_count() - 1)) return;
  run.states.resize(run.states.size() + size);
  team.copy(state, std::span(run.states).last(size));
  thin_out(run);
}

}  // namespace

void Run::replay(Index step, Conditions& conditions, std::span<const double> before,
                 std::span<const double> known) const {
  conditions.modes = *modes[step];
  conditions.move_to(steps[step], before, known);
}

void check(const RunRequest& request, Index steps) {
  const Model& model = *request.model;
  require(steps > 0 && steps <= count(model.steps) && request.stride > 0,
          "the model has no such time step");
  require(request.solver.columns >= 0, "the number of columns is negative");
  require(request.solver.most_iterations >= 0, "the limit of iterations is negative");
  require(request.solver.head_error >= 0, "the error in the heads is negative");
  require(request.memory >= 0, "the memory must not be negative");
  require(!request.solver.symbolic || request.solver.symbolic->fits(*model.pattern),
          "the symbolic factorisation belongs to another model");
  require(all_within(request.watched, 0, model.unknowns() + model.observed_flows),
          "no such column to watch");
}

void take_steps(Run& run, Conditions& conditions, Stepper& stepper, Team& team) {
  Buffer<double> before(run.model->unknowns()), after(run.model->unknowns());
  write_start(conditions, before);
  record(run, before, std::vector<double>(run.model->observed_flows, 0), team);
  for (; const auto step = stepper.advance(before, after); before.swap(after)) {
    run.steps.push_back(*step);
    const bool same = !run.modes.empty() && *run.modes.back() == conditions.modes;
    run.modes.push_back(same ? run.modes.back()
                             : std::make_shared<const std::vector<Mode>>(conditions.modes));
    const Balance& balance = stepper.solver().balance();
    run.budget.insert(run.budget.end(), balance.budget.begin(), balance.budget.end());
    record(run, after, balance.observed, team);
  }
  run.iterations = stepper.solver().iterations();
  run.factorisations = stepper.solver().linear().renewals();
  run.linear_iterations = stepper.solver().linear().applications();
}

Run simulate(RunRequest request, Index steps, const Run* guide, Team& team) {
  check(request, steps);
  Run run{std::move(request)};
  const bool guided =
      guide && guide->model == run.model && guide->stride == 1 && guide->step_count() >= steps;
  run.states.reserve(std::size_t(steps / run.stride + 1) * run.model->unknowns());
  Conditions conditions(*run.model, run.parameters);
  GivenSteps stepper(run, conditions, steps, guided ? guide : nullptr, team);
  take_steps(run, conditions, stepper, team);
  run.solver.most_iterations = 0;  // its states may have to be computed again
  return run;
}

std::span<const double> History::state(Index step, Buffer<double>& copy) {
  if (run_.keeps(step)) return run_.state(step);
  const std::size_t size = run_.model->unknowns();
  const Index first = step / run_.stride * run_.stride;
  auto place = [&](Index i) { return std::span(stretch_).subspan((i - first) * size, size); };
  if (first != first_) {
    if (!solver_)
      solver_ = run_.model->medium->solver(conditions_.emplace(*run_.model, run_.parameters),
                                           run_.solver, team_);
    stretch_.resize(std::min(run_.stride - 1, run_.step_count()) * size);
    for (Index i = first; i < run_.step_count() && !run_.keeps(i); ++i) {
      const std::span<const double> before = i == first ? run_.state(i - 1) : place(i - 1);
      run_.replay(i, *conditions_, before, before);
      solve_step(*solver_, i, place(i), {});
    }
    first_ = first;
  }
  copy.assign(place(step).begin(), place(step).end());
  return copy;
}

}  // namespace aquifit
