// With A and B the same in every step, the adjoint of an output that ends in step t is, in step
// t - lag, a function of the lag alone. Where A is symmetric, that is the drawdown of a pulse
// pumped at the observed place. The first step, which is often steady, may have a matrix of its
// own.
#include <map>
#include <numeric>
#include <tuple>

#include "sensitivity/block.hpp"
#include "sensitivity/sweep.hpp"

namespace aquifit {
namespace {

// What reading a row of a block costs, in values of a factor.
constexpr double kReading = 3;

using Shape = std::vector<std::tuple<Index, Index, double>>;  // lag, column and weight

struct Shapes {
  explicit Shapes(const Sweep& sweep) {
    std::vector<Shape> of_output(sweep.outputs);
    for (const auto& samples : sweep.samples)
      for (const Sample& s : samples)
        of_output[s.output].emplace_back(sweep.start[s.output] - s.step, s.column, s.weight);
    std::map<Shape, Index> numbers;
    for (Index output : sweep.order) {
      const auto [found, is_new] = numbers.emplace(of_output[output], count(all));
      if (is_new) all.push_back(found->first);
      outputs[sweep.start[output]].emplace(found->second, output);
    }
  }

  // The terms with this lag. Their output is the shape.
  std::vector<Sample> samples(Index lag) const {
    std::vector<Sample> found;
    for (Index shape = 0; shape < count(all); ++shape)
      for (const auto& [its_lag, column, weight] : all[shape])
        if (its_lag == lag) found.push_back({shape, lag, column, weight});
    return found;
  }

  std::vector<Shape> all;
  std::map<Index, std::multimap<Index, Index>> outputs;  // by their last step, then by shape
};

// Linearises every step. `steps` keeps all but the matrices; those of the first and of the last
// step stay whole. Returns false as soon as a step after the first differs from the last.
bool linearise_all(const Sweep& sweep, std::vector<Stage>& steps, auto pays) {
  History history(sweep.run, sweep.team);
  Lineariser lineariser(sweep.run);
  const Linearisation& common = steps.back().linear;
  for (Index step = count(steps) - 1; step >= sweep.last; --step) {
    Linearisation& linear = steps[step].linear;
    lineariser.move_to(steps[step].step = step, history);
    lineariser.linearise(linear, sweep.team);
    if (!linear.by_state.observed_before.empty()) return false;
    if (&linear == &common) {
      if (!pays(linear.forcing.value.size())) return false;
      continue;
    }
    if (linear.flow_by_state != common.flow_by_state) return false;
    if (step == 0) continue;
    if (linear.by_state.matrix != common.by_state.matrix ||
        linear.by_state.carry != common.by_state.carry)
      return false;
    linear.by_state = {};
  }
  return true;
}

}  // namespace

bool sweep_with_shifts(const Sweep& sweep, double rival) {
  const Symbolic& symbolic = *sweep.options.symbolic;
  const Index end = sweep.start[sweep.order.front()], lags = end - sweep.last + 1;
  const auto& time = sweep.run.steps;
  for (Index step = std::max(sweep.last, 1); step < end; ++step)
    if (time[step].length != time[end].length || time[step].transient != time[end].transient)
      return false;
  const Shapes shapes(sweep);
  const double lanes = whole_lines<double>(count(shapes.all));
  auto pays = [&](double forcing) {
    double solves = lags;
    for (const auto& [step, outputs] : shapes.outputs)
      solves += (sweep.last == 0) +
                (step - sweep.last + 1) * kReading * forcing / (2 * symbolic.factor_size);
    const double bytes =
        12 * forcing * lags + 16 * lanes * symbolic.size() + 32.0 * symbolic.factor_size;
    return lanes * solves < rival && bytes < sweep.options.memory;
  };
  std::vector<Stage> steps(end + 1);
  if (!pays(0) || !linearise_all(sweep, steps, pays)) return false;

  const Linearisation& common = steps.back().linear;
  Factor<double> factor(sweep.options.symbolic), first_factor(sweep.options.symbolic);
  factorise_checked(factor, *symbolic.pattern, common.by_state.matrix, sweep.team);
  if (sweep.last == 0)
    factorise_checked(first_factor, *symbolic.pattern, steps[0].linear.by_state.matrix, sweep.team);
  const BlockCarry<double> carry(symbolic, common.by_state.carry, true);
  std::vector<Index> numbers(shapes.all.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  auto blocks = Block<double>::cut(symbolic, numbers, sweep.team.threads());

  for (Index lag = 0; lag < lags; ++lag) {
    const SparseRows sources = sweep.weights_of(shapes.samples(lag), count(shapes.all), common);
    auto read = [&](Block<double>& block, Index step, const std::multimap<Index, Index>& outputs) {
      sweep.team.poll();
      const Index first = block.rhs.front();
      const std::vector<std::pair<Index, Index>> own(outputs.lower_bound(first),
                                                     outputs.upper_bound(block.rhs.back()));
      if (own.empty()) return;
      block.read(steps[step].linear.forcing, [&](Index p, std::span<const double> products) {
        for (const auto& [shape, output] : own) sweep.entry(output, p) += products[shape - first];
      });
    };
    sweep.team.run(count(blocks), [&](int b) {
      Block<double>& block = blocks[b];
      block.carry_over(carry);
      block.add(sources);
      if (sweep.last == 0 && shapes.outputs.contains(lag)) {
        Block<double> in_first_step = block;
        in_first_step.solve(first_factor, true);
        read(in_first_step, 0, shapes.outputs.at(lag));
      }
      block.solve(factor, true);
      for (const auto& [step, outputs] : shapes.outputs)
        if (step - lag >= std::max(sweep.last, 1)) read(block, step - lag, outputs);
    });
  }
  for (Index step = sweep.last; step <= end; ++step)
    sweep.add_direct_effects(steps[step], sweep.order);
  return true;
}

}  // namespace aquifit
