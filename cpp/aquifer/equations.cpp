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

void conduct(const Pattern& pattern, const Conduction& conduction, std::span<const double> state,
             const Dual<1>* weights, double* inflow, Index first, Index end) {
  const double* matrix = conduction.matrix.data();
  for (Index i = first; i < end; ++i) {
    double sum = 0;
    if (conduction.has_upstream(i))
      conduction.for_each_upstream(pattern, i, state.data(), weights, [&](Index s, const auto& q) {
        sum += q.value + matrix[s] * (state[i] - state[pattern.column[s]]);
      });
    else
      for (Index s = pattern.start[i]; s < pattern.start[i + 1]; ++s)
        sum += matrix[s] * (state[i] - state[pattern.column[s]]);
    inflow[i] = sum;
  }
}

void differentiate_conduction(const Pattern& pattern, const Conduction& conduction,
                              std::span<const double> state, const Dual<1>* weights, double* matrix,
                              Index first, Index end) {
  std::copy_n(&conduction.matrix[pattern.start[first]], pattern.start[end] - pattern.start[first],
              &matrix[pattern.start[first]]);
  for (Index i = first; i < end; ++i) {
    if (!conduction.has_upstream(i)) continue;
    double own = 0;
    conduction.for_each_upstream(pattern, i, state.data(), weights, [&](Index s, const auto& q) {
      own += q.slope[0];
      matrix[s] -= q.slope[1];
    });
    matrix[pattern.diagonal[i]] -= own;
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

[[gnu::flatten]] void AquiferEquations::weigh(std::span<const double> state, Team& team) {
  if (conduction_.upstream.empty()) return;
  weights_.resize(state.size());
  team.split(conditions_.model.cell_count(), [&](Index first, Index end) {
    for (Index cell = first; cell < end; ++cell)
      weights_[cell] = own_weight(conditions_, cell, Dual<1>::variable(state[cell], 0));
  });
}

// Threads share the regular connections and storage.
[[gnu::flatten]] void AquiferEquations::evaluate(std::span<const double> state, bool same_heads,
                                                 Balance& balance, Team& team) {
  const Model& model = conditions_.model;
  balance.residual.resize(model.unknowns());
  conducted_.resize(model.unknowns());
  if (!same_heads) weigh(state, team);
  const Released released = team.reduce(model.unknowns(), [&](Index first, Index end) {
    if (!same_heads)
      conduct(*model.pattern, conduction_, state, weights_.data(), conducted_.data(), first, end);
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
                                                      Derivatives& derivatives, Team& team) {
  const Pattern& pattern = *conditions_.model.pattern;
  derivatives.matrix.resize(pattern.slots());
  derivatives.carry.diagonal.resize(pattern.size());
  derivatives.clear_lists();
  weigh(state, team);
  team.split(pattern.size(), [&](Index first, Index end) {
    differentiate_conduction(pattern, conduction_, state, weights_.data(),
                             derivatives.matrix.data(), first, end);
    std::fill_n(&derivatives.carry.diagonal[first], end - first, 0.0);
    differentiate_storage(conditions_, state, derivatives, first, end);
  });
  MatrixPass pass(conditions_, state, derivatives);
  add_irregular_terms(conduction_, pass);
}

}  // namespace aquifit
