#include "flow/soil/stepping.hpp"

#include <algorithm>
#include <cmath>

#include "flow/terms/soil_boundaries.hpp"
#include "support/require.hpp"

namespace aquifit {
namespace {

constexpr double kLeastMoved = 1e-3;  // of the pores: what counts as moved from the start
constexpr double kFirstStep = 1e-6, kShortestStep = 1e-14;  // of the time of the stop
constexpr double kSafety = 0.8, kMostGrowth = 2, kMostShrinkage = 0.1, kAfterFailure = 0.25;
// The errors, over the tolerance, at which a step of its own and one of a plan are taken back.
constexpr double kTooLarge = 2, kTooLargeInPlan = 10;
constexpr int kMostFailures = 2000;  // of Newton's method, on the way to one stop

class SoilStepper {
 public:
  SoilStepper(SoilRun& run, const Stepping& stepping, Team& team)
      : run_(run),
        stepping_(stepping),
        model_(*run.model),
        conditions_(model_, run.parameters),
        solver_(conditions_, run.symbolic, run.columns, team),
        equations_(solver_.equations()),
        state_(model_.unknowns(), 0),
        gain_(model_.cell_count(), 0) {
    std::ranges::copy(model_.cells.initial_head, state_.begin());
    earliest_ = earlier_ = trial_ = state_;
    conditions_.previous = state_;
    equations_.start_step(conditions_, team);
    for (Index i = 0; i < model_.cell_count(); ++i) {
      initial_.push_back(equations_.before[i].value);
      pores_ += equations_.volume[i] * conditions_.soil[soil::theta_s][i];
    }
    record(std::vector<double>(model_.gauges, 0));
  }

  void reach(Index stop) {
    conditions_.move_to(stop_ = stop, state_, state_);
    const double end = stepping_.stops[stop];
    failures_ = 0;
    if (end == 0) attempt(0, INFINITY);
    if (stepping_.plan.empty()) adapt(end);
    for (; planned_ < count(stepping_.plan) && stepping_.plan[planned_] <= end; ++planned_)
      follow(stepping_.plan[planned_]);
    follow(end);
    if (!std::ranges::binary_search(stepping_.shown, stop)) return;
    for (Index i = 0; i < model_.cell_count(); ++i) {
      run_.pressure.push_back(state_[i]);
      run_.water_content.push_back(water_content(state_[i], soil_of(conditions_, i)));
    }
  }

  // Gives the run a model with the steps that were taken.
  std::shared_ptr<const Model> finish() {
    auto taken = std::make_shared<Model>(model_);
    taken->steps = steps_;
    for (Index p = 0; p < count(model_.packages); ++p) {
      taken->packages[p].tables.clear();
      for (Index stop : stops_)
        taken->packages[p].tables.push_back(model_.packages[p].tables[stop]);
    }
    run_.steps = count(steps_);
    run_.iterations = solver_.iterations();
    run_.factorisations = solver_.linear().renewals();
    run_.linear_iterations = solver_.linear().applications();
    return taken;
  }

 private:
  void adapt(double end) {
    if (wanted_ == 0) wanted_ = kFirstStep * end;
    while (time_ < end) {
      const double left = end - time_, longest = std::min(wanted_, stepping_.max_step);
      const double pieces = std::ceil(left / longest * (1 - 1e-12)), length = left / pieces;
      const double error = attempt(pieces == 1 ? end : time_ + length, kTooLarge);
      if (std::isnan(error))
        ceiling_ = wanted_ = kAfterFailure * length;
      else
        wanted_ = std::clamp(kSafety * length / std::sqrt(error), kMostShrinkage * length,
                             std::max(kMostGrowth * length, wanted_));
      // After a failure the steps grow slowly, or they would soon fail again.
      wanted_ = std::min(wanted_, ceiling_ *= 1.2);
    }
  }

  void follow(double end) {
    while (time_ < end)
      if (!(attempt(end, kTooLargeInPlan) <= kTooLargeInPlan)) follow((time_ + end) / 2);
  }

  // Takes a step if its error, over the tolerance, is allowed. Returns that, or NaN for a failure.
  double attempt(double end, double allowed) {
    const double length = conditions_.time.length = end - time_;
    if (end > 0 && (length < kShortestStep * end || failures_ > kMostFailures) &&
        run_.rejections > accepted_at_)
      solver_.fail();
    conditions_.previous = state_;
    guess(length);
    const double error = solver_.solve(trial_) ? measure_error(length) : NAN;
    failures_ += std::isnan(error);
    if (error <= allowed)
      accept(end);
    else
      ++run_.rejections;
    return error;
  }

  // The pressures go on along a parabola, or a line where they change abruptly. They stay on their
  // side of saturation, where the curves bend.
  void guess(double length) {
    const auto ago = [&](Index i) { return count(steps_) >= i ? steps_.end()[-i].length : 0; };
    const double last = ago(1), former = ago(2), ahead = std::min(length, kMostGrowth * last);
    const double line = last > 0 ? ahead / last : 0, ratio = former > 0 ? last / former : 0;
    const double bend = former > 0 ? line * (ahead + last) / (last + former) : 0;
    for (Index i = 0; i < model_.cell_count(); ++i) {
      const double now = state_[i], change = now - earlier_[i];
      const double turn = change - ratio * (earlier_[i] - earliest_[i]);
      const double next =
          now + line * change + (2 * std::abs(turn) < std::abs(change) ? bend * turn : 0);
      trial_[i] = now >= 0 ? std::max(next, 0.0) : std::clamp(next, 2 * now, 0.7 * now);
    }
  }

  double measure_error(double length) {
    double error = 0, moved = 0;
    for (Index i = 0; i < model_.cell_count(); ++i) {
      const double water = equations_.water[i].value, gained = water - equations_.before[i].value;
      error += equations_.volume[i] * std::abs(gained - length * gain_[i]);
      moved += equations_.volume[i] * std::abs(water - initial_[i]);
    }
    error += length * std::abs(solver_.balance().budget.back() - from_ponds_);
    moved_in_trial_ = std::max(moved, moved_);
    return error / 2 / (stepping_.tolerance * (moved_in_trial_ + kLeastMoved * pores_));
  }

  void accept(double end) {
    const double length = conditions_.time.length;
    for (Index i = 0; length > 0 && i < model_.cell_count(); ++i)
      gain_[i] = (equations_.water[i].value - equations_.before[i].value) / length;
    const Balance& balance = solver_.balance();
    from_ponds_ = balance.budget.back();
    moved_ = moved_in_trial_;
    equations_.continue_step();
    earliest_.swap(earlier_);
    earlier_.swap(state_);
    state_.swap(trial_);
    accepted_at_ = run_.rejections;
    steps_.push_back({length, true});
    stops_.push_back(stop_);
    run_.ends.push_back(time_ = end);
    run_.budget.insert(run_.budget.end(), balance.budget.begin(), balance.budget.end());
    record(balance.gauges);
  }

  void record(std::span<const double> gauges) {
    const std::size_t size = state_.size();
    for (std::size_t column : run_.watched)
      run_.results.push_back(column < size ? state_[column] : gauges[column - size]);
    if (!run_.keeps(count(steps_) - 1)) return;
    auto& states = run_.states;
    states.insert(states.end(), state_.begin(), state_.end());
    // While it grows, a buffer takes up to three times its size.
    const std::size_t kept = states.size() / size;
    if (kept < 3 || kept < std::size_t(run_.stride) ||
        3 * sizeof(double) * states.size() <= stepping_.memory)
      return;
    for (std::size_t i = 2; i < kept; i += 2)
      std::copy_n(&states[i * size], size, &states[i / 2 * size]);
    states.resize((kept + 1) / 2 * size);
    run_.stride *= 2;
  }

  SoilRun& run_;
  const Stepping& stepping_;
  const Model& model_;
  Conditions conditions_;
  SoilSolver solver_;
  SoilEquations& equations_;
  Buffer<double> state_, earlier_, earliest_, trial_;
  std::vector<double> initial_, gain_;  // by cell: its water at the start, and its last rate
  std::vector<TimeStep> steps_;
  std::vector<Index> stops_;  // by step
  Index stop_ = 0, planned_ = 0;
  double time_ = 0, wanted_ = 0, ceiling_ = INFINITY;
  double pores_ = 0, moved_ = 0, from_ponds_ = 0;
  double moved_in_trial_ = 0;
  int failures_ = 0, accepted_at_ = 0;  // the second: the rejections before the last step
};

}  // namespace

SoilRun simulate_soil(RunRequest request, const Stepping& stepping, Team& team) {
  check(request);
  const auto& stops = stepping.stops;
  require(request.model->is_soil() && stepping.tolerance > 0 && stepping.max_step > 0,
          "it takes a model of soil, a tolerance and a longest step");
  require(stops[0] == 0 && std::ranges::adjacent_find(stops, std::greater_equal{}) == stops.end() &&
              std::ranges::is_sorted(stepping.plan) && std::ranges::is_sorted(stepping.shown),
          "the times must ascend from 0");
  const auto model = request.model;
  SoilRun run{{std::move(request)}};
  for (auto* shown : {&run.pressure, &run.water_content})
    shown->reserve(stepping.shown.size() * model->cell_count());
  SoilStepper stepper(run, stepping, team);
  for (Index stop = 0; stop < count(stops); ++stop) {
    try {
      stepper.reach(stop);
    } catch (StepFailure& failure) {
      failure.step = stop;
      throw;
    }
  }
  run.model = stepper.finish();
  return run;
}

}  // namespace aquifit
