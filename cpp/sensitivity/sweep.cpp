#include "sensitivity/sweep.hpp"

namespace aquifit {

SparseRows Sweep::weights_of(std::span<const Sample> terms, Index rows,
                             const Linearisation& linear) const {
  std::vector<Triplet> entries;
  for (const Sample& term : terms)
    linear.for_each_slope(*run.model, term.column, [&](Index i, double slope) {
      entries.push_back({term.output, i, term.weight * slope});
    });
  return SparseRows(rows, run.model->unknowns(), entries);
}

void Sweep::observe(Stage& stage) const {
  stage.observed = weights_of(samples[stage.step], outputs, stage.linear);
}

void Sweep::add_direct_effects(const Stage& stage, std::span<const Index> swept) const {
  const SparseRows& slopes = stage.linear.gauge_by_parameter;
  if (slopes.value.empty()) return;
  std::vector<bool> chosen(start.size(), false);
  for (Index side : swept) chosen[side] = true;
  for (const Sample& sample : samples[stage.step]) {
    if (sample.column < run.model->unknowns()) continue;
    slopes.for_each(sample.column - run.model->unknowns(), [&](Index p, double slope) {
      const Index side = adjoint ? sample.output : p, reader = adjoint ? p : sample.output;
      if (chosen[side]) add(side, reader, sample.weight * slope);
    });
  }
}

}  // namespace aquifit
