#include "sensitivity/sweep.hpp"

namespace aquifit {

void Sweep::observe(Stage& stage) const {
  const Index unknowns = run.model->unknowns();
  std::vector<Triplet> observed;
  for (const Sample& sample : samples[stage.step]) {
    if (sample.column < unknowns)
      observed.push_back({sample.output, sample.column, sample.weight});
    else
      stage.linear.gauge_by_state.for_each(sample.column - unknowns, [&](Index i, double slope) {
        observed.push_back({sample.output, i, sample.weight * slope});
      });
  }
  stage.observed = SparseRows(outputs, unknowns, observed);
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
