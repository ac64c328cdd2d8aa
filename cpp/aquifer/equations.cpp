#include "aquifer/equations.hpp"

#include <algorithm>

#include "aquifer/connection.hpp"
#include "aquifer/storage.hpp"
#include "system/matrix_pass.hpp"

namespace aquifit {
namespace {

struct Released : std::array<double, Layout::kStores> {
  friend Released operator+(Released a, Released b) { return {{a[0] + b[0], a[1] + b[1]}}; }
};

void conduct(const Pattern& pattern, const double* matrix, std::span<const double> state,
             double* inflow, Index first, Index end) {
  for (Index i = first; i < end; ++i) {
    double sum = 0;
    for (Index s = pattern.start[i]; s < pattern.start[i + 1]; ++s)
      sum += matrix[s] * (state[i] - state[pattern.column[s]]);
    inflow[i] = sum;
  }
}

[[gnu::flatten, gnu::noinline]] Released evaluate_storage(const Conditions& conditions,
                                                          std::span<const double> state,
                                                          Balance& balance, Index first,
                                                          Index end) {
  Released released{};
  BalancePass pass(conditions, state, balance, released);
  add_storage(pass, first, end);
  return released;
}

[[gnu::flatten, gnu::noinline]] void differentiate_storage(const Conditions& conditions,
                                                           std::span<const double> state,
                                                           Derivatives& derivatives, Index first,
                                                           Index end) {
  MatrixPass pass(conditions, state, derivatives);
  add_storage(pass, first, end);
}

}  // namespace

// Threads share the regular connections and storage.
[[gnu::flatten]] void AquiferEquations::evaluate(std::span<const double> state, bool same_heads,
                                                 Balance& balance, Team& team) {
  const Model& model = conditions_.model;
  balance.residual.resize(model.unknowns());
  conducted_.resize(model.unknowns());
  const Released released = team.reduce(model.unknowns(), [&](Index first, Index end) {
    if (!same_heads)
      conduct(*model.pattern, conduction_.matrix.data(), state, conducted_.data(), first, end);
    std::copy_n(&conducted_[first], end - first, &balance.residual[first]);
    return evaluate_storage(conditions_, state, balance, first, end);
  });
  balance.budget.assign(model.layout.terms, 0);
  std::ranges::copy(released, balance.budget.begin());
  balance.observed.assign(model.observed_flows, 0);
  BalancePass pass(conditions_, state, balance);
  add_irregular_terms(conduction_, pass);
}

[[gnu::flatten]] void AquiferEquations::differentiate(std::span<const double> state,
                                                      Derivatives& derivatives, Team& team) const {
  const Pattern& pattern = *conditions_.model.pattern;
  derivatives.matrix.resize(pattern.slots());
  derivatives.carry.diagonal.resize(pattern.size());
  derivatives.clear_lists();
  team.split(pattern.size(), [&](Index first, Index end) {
    std::copy_n(&conduction_.matrix[pattern.start[first]],
                pattern.start[end] - pattern.start[first],
                &derivatives.matrix[pattern.start[first]]);
    std::fill_n(&derivatives.carry.diagonal[first], end - first, 0.0);
    differentiate_storage(conditions_, state, derivatives, first, end);
  });
  MatrixPass pass(conditions_, state, derivatives);
  add_irregular_terms(conduction_, pass);
}

}  // namespace aquifit
