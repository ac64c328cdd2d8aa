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
  std::vector<Triplet> entries;
  for (const Sample& term : samples[stage.step])
    stage.linear.for_each_slope_before(*run.model, term.column, [&](Index i, double slope) {
      entries.push_back({term.output, i, term.weight * slope});
    });
  stage.observed_before = {entries.empty() ? 0 : outputs, run.model->unknowns(), entries};
}

void Sweep::add_direct_effects(const Stage& stage, std::span<const Index> batch) const {
  const SparseRows& slopes = stage.linear.flow_by_parameter;
  if (slopes.value.empty()) return;
  std::vector<bool> chosen(start.size(), false);
  for (Index rhs : batch) chosen[rhs] = true;
  for (const Sample& sample : samples[stage.step]) {
    if (sample.column < run.model->unknowns()) continue;
    slopes.for_each(sample.column - run.model->unknowns(), [&](Index p, double slope) {
      const Index rhs = adjoint ? sample.output : p, row = adjoint ? p : sample.output;
      if (chosen[rhs]) add(rhs, row, sample.weight * slope);
    });
  }
}

void factorise_checked(Factor<double>& factor, const Pattern& pattern,
                       std::span<const double> matrix, Team& team) {
  factor.factorise(matrix, team);
  // A times any vector has a solution, even where A is singular. This one is far from smooth.
  Buffer<double> rhs(pattern.size()), solution(pattern.size());
  for (Index i = 0; i < pattern.size(); ++i) {
    double sum = 0;
    for (Index s = pattern.start[i]; s < pattern.start[i + 1]; ++s)
      sum += matrix[s] * std::int32_t(2654435761u * (pattern.column[s] + 1u));
    rhs[i] = sum;
  }
  factor.solve(rhs, solution, team);
  if (!(backward_error(pattern, matrix, solution, rhs, team) <= kMostBackwardError))
    throw UnstableFactors();
}

}  // namespace aquifit
