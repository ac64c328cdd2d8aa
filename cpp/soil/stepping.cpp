#include "soil/stepping.hpp"

#include <algorithm>
#include <cmath>

#include "soil/newton.hpp"
#include "support/require.hpp"

namespace aquifit {
namespace {

constexpr double kLeastMoved = 1e-3;  // of the pores: what counts as moved from the start
constexpr double kFirstStep = 1e-6, kShortestStep = 1e-14;  // of the time of the stop
constexpr double kSafety = 0.8, kMostGrowth = 2, kMostShrinkage = 0.1, kAfterFailure = 0.25;
// The errors, over the tolerance, at which a step of its own and one of a plan are taken back.
constexpr double kTooLarge = 2, kTooLargeInPlan = 10;
constexpr int kMostFailures = 2000;  // of Newton's method, on the way to one stop

class SoilStepper : public Stepper {
 public:
  SoilStepper(SoilRun& run, Conditions& conditions, const Stepping& stepping, Team& team)
      : run_(run),
        stepping_(stepping),
        model_(*run.model),
        team_(team),
        conditions_(conditions),
        solver_(conditions, run.solver, team),
        equations_(solver_.equations()),
        gain_(model_.cell_count(), 0) {}

  std::optional<Step> advance(std::span<const double> before, std::span<double> after) override {
    if (stop_ == kNone) begin(before);
    const Index last_stop = stop_;
    try {
      while (!attempt_next())
        if (stop_ == count(stepping_.stops)) return {};
    } catch (StepFailure& failure) {
      failure.step = stop_;
      throw;
    }
    team_.copy(state_, after);
    return Step{conditions_.time, stop_, last_stop};
  }
  const StepSolver& solver() const override { return solver_; }

 private:
  void begin(std::span<const double> start) {
    state_.assign(start.begin(), start.end());
    earliest_ = earlier_ = trial_ = state_;
    conditions_.previous = state_;
    equations_.start_step(conditions_, team_);
    for (Index i = 0; i < model_.cell_count(); ++i) {
      initial_.push_back(equations_.before[i].value);
      pores_ += equations_.volume[i] * soil_of(conditions_, i)(soil::theta_s);
    }
  }

  // Returns whether it took a step.
  bool attempt_next() {
    if (stop_ != kNone && time_ < stepping_.stops[stop_])
      return stepping_.plan.empty() ? adapt(stepping_.stops[stop_])
                                    : follow(stepping_.stops[stop_]);
    if (std::ranges::binary_search(stepping_.shown, stop_)) show();
    if (++stop_ == count(stepping_.stops)) return false;
    conditions_.move_to({model_.steps[stop_], stop_, stop_ - 1}, state_, state_);
    failures_ = 0;
    return stop_ == 0 && attempt(0, INFINITY) <= INFINITY;
  }

  void show() {
    for (Index i = 0; i < model_.cell_count(); ++i) {
      run_.pressure.push_back(state_[i]);
      run_.water_content.push_back(water_content(state_[i], soil_of(conditions_, i)));
    }
  }

  bool adapt(double end) {
    if (wanted_ == 0) wanted_ = kFirstStep * end;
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
    return error <= kTooLarge;
  }

  bool follow(double end) {
    if (goals_.empty()) {
      const auto next = std::ranges::upper_bound(stepping_.plan, time_);
      goals_.push_back(next == stepping_.plan.end() ? end : std::min(*next, end));
    }
    const bool taken = attempt(goals_.back(), kTooLargeInPlan) <= kTooLargeInPlan;
    if (taken)
      goals_.pop_back();
    else if (const double middle = (time_ + goals_.back()) / 2; middle > time_)
      goals_.push_back(middle);
    return taken;
  }

  // Takes a step if its error, over the tolerance, is allowed. Returns that, or NaN for a failure.
  double attempt(double end, double allowed) {
    const double length = conditions_.time.length = end - time_;
    if (end > 0 && (length < kShortestStep * end || failures_ > kMostFailures) &&
        run_.rejections > accepted_at_)
      solver_.fail();
    conditions_.previous = state_;
    guess(length);
    const double error = solver_.improve(trial_) ? measure_error(length) : NAN;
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
    const auto ago = [&](Index i) {
      return run_.step_count() >= i ? run_.steps.end()[-i].length : 0;
    };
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
    error += length * std::abs(solver_.balance().budget[soil::in_ponds] - from_ponds_);
    moved_in_trial_ = std::max(moved, moved_);
    return error / 2 / (stepping_.tolerance * (moved_in_trial_ + kLeastMoved * pores_));
  }

  void accept(double end) {
    const double length = conditions_.time.length;
    for (Index i = 0; length > 0 && i < model_.cell_count(); ++i)
      gain_[i] = (equations_.water[i].value - equations_.before[i].value) / length;
    from_ponds_ = solver_.balance().budget[soil::in_ponds];
    moved_ = moved_in_trial_;
    equations_.continue_step();
    earliest_.swap(earlier_);
    earlier_.swap(state_);
    state_.swap(trial_);
    accepted_at_ = run_.rejections;
    run_.ends.push_back(time_ = end);
  }

  SoilRun& run_;
  const Stepping& stepping_;
  const Model& model_;
  Team& team_;
  Conditions& conditions_;
  SoilSolver solver_;
  SoilEquations& equations_;
  Buffer<double> state_, earlier_, earliest_, trial_;
  std::vector<double> initial_, gain_;  // by cell: its water at the start, and its last rate
  std::vector<double> goals_;           // the end of the planned step, and then of its halves
  Index stop_ = kNone;
  double time_ = 0, wanted_ = 0, ceiling_ = INFINITY;
  double pores_ = 0, moved_ = 0, from_ponds_ = 0;
  double moved_in_trial_ = 0;
  int failures_ = 0, accepted_at_ = 0;  // the second: the rejections before the last step
};

}  // namespace

SoilRun simulate_soil(RunRequest request, const Stepping& stepping, Team& team) {
  const auto& stops = stepping.stops;
  check(request, count(stops));
  require(
      request.model->medium == &soil_medium() && stepping.tolerance > 0 && stepping.max_step > 0,
      "it takes a model of soil, a tolerance and a longest step");
  require(stops[0] == 0 && std::ranges::adjacent_find(stops, std::greater_equal{}) == stops.end() &&
              std::ranges::is_sorted(stepping.plan) && std::ranges::is_sorted(stepping.shown),
          "the times must ascend from 0");
  SoilRun run{{std::move(request)}};
  for (auto* shown : {&run.pressure, &run.water_content})
    shown->reserve(stepping.shown.size() * run.model->cell_count());
  Conditions conditions(*run.model, run.parameters);
  SoilStepper stepper(run, conditions, stepping, team);
  take_steps(run, conditions, stepper, team);
  return run;
}

}  // namespace aquifit
