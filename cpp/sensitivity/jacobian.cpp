#include "sensitivity/jacobian.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "sensitivity/sweep.hpp"
#include "support/require.hpp"

namespace aquifit {
namespace {

constexpr double kNegligibleRow = 1e-6;  // beside the largest entry of all
constexpr double kIterationsOfASolve = 6;

// Orders the right-hand sides of a sweep, and returns the solves that it takes.
double arrange(Sweep& sweep, bool adjoint, const std::vector<Index>& start, Index last) {
  sweep.adjoint = adjoint;
  sweep.start = start;
  sweep.last = last;
  auto steps = [&](Index rhs) { return (last - start[rhs]) * sweep.direction() + 1; };
  double solves = 0;
  for (Index rhs = 0; rhs < count(start); ++rhs) {
    if (steps(rhs) <= 0) continue;
    sweep.order.push_back(rhs);
    solves += steps(rhs);
  }
  std::ranges::stable_sort(sweep.order, std::greater{}, steps);
  return solves;
}

// Compares the result times random signs with the same in double precision. But for chance, each
// row of the product has at least the error of the row's worst entry.
double estimate_error(Sweep tangent) {
  const std::span<const double> jacobian = tangent.result;
  const std::size_t parameters = tangent.start.size();
  std::vector<double> exact(tangent.outputs, 0), error(tangent.outputs), size(tangent.outputs, 0);
  std::mt19937 random;
  for (std::size_t p = 0; p < parameters; ++p) tangent.mixture.push_back(random() % 2 ? 1 : -1);
  tangent.result = exact;
  sweep_one_at_a_time(tangent);
  for (Index i = 0; i < tangent.outputs; ++i) {
    const auto row = jacobian.subspan(i * parameters, parameters);
    error[i] = std::inner_product(row.begin(), row.end(), tangent.mixture.begin(), -exact[i]);
    for (double entry : row) size[i] = std::max(size[i], std::abs(entry));
  }
  const double floor = kNegligibleRow * std::ranges::max(size);
  double worst = 0;
  for (Index i = 0; i < tangent.outputs; ++i) {
    if (!std::isfinite(error[i])) return INFINITY;
    if (error[i] != 0) worst = std::max(worst, std::abs(error[i]) / std::max(size[i], floor));
  }
  return worst;
}

}  // namespace

Method jacobian(const Run& run, std::span<const Sample> samples, Index outputs,
                const SweepOptions& options, Team& team, std::span<double> result) {
  const Model& model = *run.model;
  require(!options.symbolic || options.symbolic->fits(*model.pattern),
          "the symbolic factorisation belongs to another model");
  auto clear = [&] {
    team.run(outputs, [&](std::size_t i) {
      std::ranges::fill(result.subspan(i * model.parameters, model.parameters), 0.0);
    });
  };
  clear();
  Sweep tangent{run,    options, team,
                result, outputs, std::vector<std::vector<Sample>>(run.step_count())};
  std::vector<Index> last_step(outputs, kNone);
  for (const Sample& sample : samples) {
    require(sample.output >= 0 && sample.output < outputs && sample.step >= 0 &&
                sample.step < run.step_count() && sample.column >= 0 &&
                sample.column < model.unknowns() + model.observed_flows,
            "a sample lies outside the run");
    last_step[sample.output] = std::max(last_step[sample.output], sample.step);
    tangent.samples[sample.step].push_back(sample);
  }
  const std::vector<Index> first_step = first_steps(run);
  if (samples.empty() || first_step.empty()) return Method::one_at_a_time;

  Sweep adjoint = tangent;
  const double forward = arrange(tangent, false, first_step, std::ranges::max(last_step));
  const double backward = arrange(adjoint, true, last_step, std::ranges::min(first_step));
  if (forward == 0) return Method::one_at_a_time;
  const bool free = options.direction == Direction::cheaper;
  const Sweep& sweep =
      (free ? backward < forward : options.direction == Direction::adjoint) ? adjoint : tangent;
  const double solves = sweep.adjoint ? backward : forward;

  const Index many = count(sweep.order);
  if (options.symbolic && many > 1 &&
      many * kIterationsOfASolve >= factorisation_cost(*options.symbolic)) {
    try {
      const bool single = solves * options.symbolic->factor_size > options.much_work;
      if (options.direction != Direction::tangent &&
          sweep_with_shifts(adjoint, solves / (1 + single)))
        return Method::shifts;
      if (single) {
        sweep_in_blocks<float>(sweep);
        if (estimate_error(tangent) <= options.allowed_error) return Method::single_blocks;
        clear();
      }
      sweep_in_blocks<double>(sweep);
      return Method::blocks;
    } catch (const UnstableFactors&) {
      clear();
    }
  }
  sweep_one_at_a_time(sweep);
  return Method::one_at_a_time;
}

}  // namespace aquifit
