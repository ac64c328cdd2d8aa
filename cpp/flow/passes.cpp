#include "flow/passes.hpp"

#include <algorithm>

#include "flow/assemble.hpp"
#include "flow/term_passes.hpp"

namespace aquifit {
namespace {

// Taken from the top of a stream down, what a reach's unknowns should be is known in time.
class RoutingPass : public PlainPass {
 public:
  RoutingPass(const Conditions& conditions, std::span<double> state)
      : PlainPass(conditions, state), routed_(state) {}

  void add(Index row, double q) {
    if (row >= conditions_.model.head_count) routed_[row] += q;
  }

 private:
  std::span<double> routed_;
};

[[gnu::flatten, gnu::noinline]] Released evaluate_rows(const Conditions& conditions,
                                                       std::span<const double> state,
                                                       bool same_heads, Balance& balance,
                                                       Index first, Index end) {
  const Pattern& pattern = *conditions.model.pattern;
  const double* matrix = conditions.conduction.matrix.data();
  for (Index i = first; i < end && !same_heads; ++i) {
    double inflow = 0;
    for (Index s = pattern.start[i]; s < pattern.start[i + 1]; ++s)
      inflow += matrix[s] * (state[i] - state[pattern.column[s]]);
    balance.conducted[i] = inflow;
  }
  std::copy_n(&balance.conducted[first], end - first, &balance.residual[first]);
  BalancePass pass(conditions, state, balance);
  add_storage(conditions, pass, first, end);
  return pass.released;
}

[[gnu::flatten, gnu::noinline]] void differentiate_rows(const Conditions& conditions,
                                                        std::span<const double> state,
                                                        Derivatives& derivatives, Index first,
                                                        Index end) {
  const auto& start = conditions.model.pattern->start;
  std::copy_n(&conditions.conduction.matrix[start[first]], start[end] - start[first],
              &derivatives.matrix[start[first]]);
  std::fill_n(&derivatives.storage[first], end - first, 0.0);
  MatrixPass pass(conditions, state, derivatives);
  add_storage(conditions, pass, first, end);
}

}  // namespace

void complete_state(const Conditions& conditions, std::span<double> state) {
  std::ranges::fill(state.subspan(conditions.model.head_count), 0.0);
  RoutingPass pass(conditions, state);
  for (const Stress& stress : conditions.stresses) {
    for (Index w = 0; w < count(stress.package->field.wells); ++w)
      if (const WellSettings well{stress, w}; well.is(maw::constant))
        state[stress.package->field.head(w)] = well[maw::well_head];
    if (stress.package->kind == Kind::chd)
      for (Index i = 0; i < stress.size(); ++i)
        state[stress.place(i)] = fixed_head(conditions, stress.place(i), pass);
  }
  for (const Stress& stress : conditions.stresses) {
    if (stress.package->kind == Kind::maw) add_potential_rates(conditions, stress, pass);
    if (stress.package->kind == Kind::sfr)
      for (Index r : stress.package->network.downstream_order) {
        add_reach(conditions, stress, r, pass);
        add_outlets(stress, r, pass);
      }
  }
}

[[gnu::flatten]] void evaluate(const Conditions& conditions, std::span<const double> state,
                               bool same_heads, Balance& balance, Team& team) {
  const Model& model = conditions.model;
  balance.residual.resize(model.unknowns());
  balance.conducted.resize(model.unknowns());
  const Released released = team.reduce(model.unknowns(), [&](Index first, Index end) {
    return evaluate_rows(conditions, state, same_heads, balance, first, end);
  });
  balance.budget.assign(model.packages.size(), 0);
  balance.budget.insert(balance.budget.end(), released.begin(), released.end());
  balance.gauges.assign(model.gauges, 0);
  BalancePass pass(conditions, state, balance);
  assemble(conditions, pass);
}

[[gnu::flatten]] void differentiate(const Conditions& conditions, std::span<const double> state,
                                    Derivatives& derivatives, Team& team) {
  derivatives.matrix.resize(conditions.model.pattern->slots());
  derivatives.storage.resize(conditions.model.unknowns());
  derivatives.gauges.clear();
  team.split(conditions.model.unknowns(), [&](Index first, Index end) {
    differentiate_rows(conditions, state, derivatives, first, end);
  });
  MatrixPass pass(conditions, state, derivatives);
  assemble(conditions, pass);
}

}  // namespace aquifit
