#include "sensitivity/jacobian.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/factor.hpp"
#include "sensitivity/linearise.hpp"
#include "support/require.hpp"

namespace aquifit {
namespace {

constexpr int kWidestBlock = 4 * kLine<double>;
// Under this many factor entries times right-hand sides, starting a thread costs more than it
// gains.
constexpr double kWorthAThread = 1e6;

// What all right-hand sides need for one step.
struct Stage {
  explicit Stage(const Run& run) : factor(run.symbolic) {}

  Linearisation linear;
  SparseRows observed;  // C: outputs by unknowns
  Factor factor;
  std::vector<double> carry;  // B, by position, between this step and the one swept before it
};

// Right-hand sides that go through the factors together.
struct Block {
  std::span<const Index> sides;
  int width;
  AlignedVector<double> values{};  // positions by width; empty while all are zero
};

class Sweeper {
 public:
  Sweeper(const Run& run, std::span<const Sample> samples, Index outputs, bool adjoint,
          const Resources& resources, std::span<double> result)
      : run_(run),
        symbolic_(*run.symbolic),
        outputs_(outputs),
        adjoint_(adjoint),
        resources_(resources),
        result_(result),
        lineariser_(run),
        samples_(run.steps) {
    for (const Sample& sample : samples) samples_[sample.step].push_back(sample);
  }

  // Takes these parameters, or outputs, through the steps from `first` to `last`, both included.
  void sweep(std::span<const Index> sides, Index first, Index last) {
    std::vector<Block> blocks = make_blocks(sides);
    Resources resources = resources_;
    if (double(symbolic_.factor_size) * sides.size() < kWorthAThread) resources.threads = 1;
    const Index direction = adjoint_ ? -1 : 1;
    Stage stages[2]{Stage(run_), Stage(run_)};
    prepare(first, nullptr, stages[0]);
    for (Index step = first, turn = 0; step != last + direction; step += direction, turn ^= 1) {
      const Stage& stage = stages[turn];
      // One thread prepares the next step while the others begin with this one.
      parallel_for(count(blocks) + 1, resources, [&](int task) {
        if (task > 0)
          advance(stage, blocks[task - 1]);
        else if (step != last)
          prepare(step + direction, &stage, stages[turn ^ 1]);
      });
      add_direct_effects(step, stage, sides);
    }
  }

 private:
  std::vector<Block> make_blocks(std::span<const Index> sides) const {
    const int share = (count(sides) + resources_.threads - 1) / resources_.threads;
    const int size = std::min(kWidestBlock, whole_lines<double>(share));
    std::vector<Block> blocks;
    for (Index first = 0; first < count(sides); first += size) {
      const int taken = std::min(size, count(sides) - first);
      blocks.push_back({sides.subspan(first, taken), taken == 1 ? 1 : whole_lines<double>(taken)});
    }
    return blocks;
  }

  double& entry(Index output, Index parameter) {
    return result_[std::size_t(output) * run_.model->parameters + parameter];
  }

  void prepare(Index step, const Stage* before, Stage& stage) {
    lineariser_.linearise(step, stage.linear);
    stage.factor.factorise(stage.linear.by_state.matrix);

    const Index unknowns = symbolic_.size();
    std::vector<Triplet> observed;
    for (const Sample& sample : samples_[step]) {
      if (sample.column < unknowns)
        observed.push_back({sample.output, sample.column, sample.weight});
      else
        stage.linear.gauge_by_state.for_each(sample.column - unknowns, [&](Index i, double slope) {
          observed.push_back({sample.output, i, sample.weight * slope});
        });
    }
    stage.observed = SparseRows(outputs_, unknowns, observed);

    stage.carry.clear();
    if (!before) return;
    const auto& storage = (adjoint_ ? *before : stage).linear.by_state.storage;
    if (std::ranges::all_of(storage, [](double b) { return b == 0; })) return;
    for (Index unknown : symbolic_.unknown) stage.carry.push_back(storage[unknown]);
  }

  void advance(const Stage& stage, Block& block) {
    const SparseRows& sources = adjoint_ ? stage.observed : stage.linear.forcing;
    const SparseRows& readers = adjoint_ ? stage.linear.forcing : stage.observed;
    const std::size_t width = block.width;
    auto row = [&](Index unknown) { return &block.values[symbolic_.position[unknown] * width]; };

    if (stage.carry.empty()) block.values.clear();  // a steady step remembers nothing
    if (!block.values.empty()) {
      vectorised([&](auto) {
        for (std::size_t i = 0; i < stage.carry.size(); ++i) {
          double *values = &block.values[i * width], carry = stage.carry[i];
          for (std::size_t lane = 0; lane < width; ++lane) values[lane] *= carry;
        }
      });
    } else if (std::ranges::all_of(block.sides, [&](Index side) { return sources.empty(side); })) {
      return;
    }
    block.values.resize(symbolic_.size() * width, 0);
    for (Index lane = 0; lane < count(block.sides); ++lane)
      sources.for_each(block.sides[lane], [&](Index i, double value) { row(i)[lane] += value; });

    stage.factor.solve_block(block.values, width, adjoint_);

    vectorised([&](auto) {
      for (Index reader = 0; reader < readers.rows(); ++reader) {
        if (readers.empty(reader)) continue;
        double sum[kWidestBlock] = {};
        readers.for_each(reader, [&](Index i, double weight) {
          const double* values = row(i);
          for (std::size_t lane = 0; lane < width; ++lane) sum[lane] += weight * values[lane];
        });
        for (Index lane = 0; lane < count(block.sides); ++lane) {
          const Index side = block.sides[lane];
          (adjoint_ ? entry(side, reader) : entry(reader, side)) += sum[lane];
        }
      }
    });
  }

  // A gauged flow also changes with its own conductance, at given heads.
  void add_direct_effects(Index step, const Stage& stage, std::span<const Index> sides) {
    if (stage.linear.gauge_by_parameter.value.empty()) return;
    std::vector<bool> swept(adjoint_ ? outputs_ : run_.model->parameters, false);
    for (Index side : sides) swept[side] = true;
    for (const Sample& sample : samples_[step]) {
      if (sample.column < symbolic_.size()) continue;
      stage.linear.gauge_by_parameter.for_each(sample.column - symbolic_.size(),
                                               [&](Index p, double slope) {
                                                 if (swept[adjoint_ ? sample.output : p])
                                                   entry(sample.output, p) += sample.weight * slope;
                                               });
    }
  }

  const Run& run_;
  const Symbolic& symbolic_;
  Index outputs_;
  bool adjoint_;
  const Resources& resources_;
  std::span<double> result_;
  Lineariser lineariser_;
  std::vector<std::vector<Sample>> samples_;  // by step
};

}  // namespace

void jacobian(const Run& run, std::span<const Sample> samples, Index outputs, Sweep sweep,
              std::size_t memory, const Resources& resources, std::span<double> result) {
  std::ranges::fill(result, 0.0);
  std::vector<Index> last_step(outputs, kNone);
  for (const Sample& sample : samples) {
    require(sample.output >= 0 && sample.output < outputs && sample.step >= 0 &&
                sample.step < run.steps && sample.column >= 0 && sample.column < run.width(),
            "a sample lies outside the run");
    last_step[sample.output] = std::max(last_step[sample.output], sample.step);
  }
  const std::vector<Index> first_step = first_steps(*run.model);
  if (samples.empty() || first_step.empty()) return;
  const Index begin = std::ranges::min(first_step), end = std::ranges::max(last_step);

  // By parameter, and by output: the steps that its right-hand side is carried through.
  std::vector<Index> tangent_steps, adjoint_steps;
  for (Index step : first_step) tangent_steps.push_back(std::max(end - step + 1, 0));
  for (Index step : last_step) adjoint_steps.push_back(std::max(step - begin + 1, 0));
  auto total = [](const auto& steps) { return std::accumulate(steps.begin(), steps.end(), 0.0); };
  const bool adjoint = sweep == Sweep::cheaper ? total(adjoint_steps) < total(tangent_steps)
                                               : sweep == Sweep::adjoint;
  const std::vector<Index>& steps = adjoint ? adjoint_steps : tangent_steps;

  // Those that start together share a block.
  std::vector<Index> sides;
  for (Index side = 0; side < count(steps); ++side)
    if (steps[side] > 0) sides.push_back(side);
  std::ranges::stable_sort(sides, std::greater{}, [&](Index side) { return steps[side]; });

  const std::size_t block_bytes = sizeof(double) * kWidestBlock * run.symbolic->size();
  const std::size_t batch = std::max<std::size_t>(memory / block_bytes, 1) * kWidestBlock;
  Sweeper sweeper(run, samples, outputs, adjoint, resources, result);
  for (std::size_t first = 0; first < sides.size(); first += batch)
    sweeper.sweep(std::span(sides).subspan(first, std::min(batch, sides.size() - first)),
                  (adjoint ? last_step : first_step)[sides[first]], adjoint ? begin : end);
}

}  // namespace aquifit
