#include "flow/passes.hpp"

#include <algorithm>

#include "flow/assemble.hpp"

namespace aquifit {
namespace {

struct Released : std::array<double, 2> {  // by kind of storage
  friend Released operator+(Released a, Released b) { return {{a[0] + b[0], a[1] + b[1]}}; }
};

class BalancePass : public PlainPass {
 public:
  BalancePass(const Conditions& conditions, std::span<const double> state, Balance& out)
      : PlainPass(conditions, state), out_(out) {}

  void add(Index row, double q) { out_.residual[row] += q; }
  void record(const Account& account, double q) {
    out_.budget[account.term] += q;
    if (account.gauges)
      account.gauges->for_each(account.entry, [&](Index g, double w) { out_.gauges[g] += w * q; });
  }
  void release(Index cell, Storage kind, double q) {
    add(cell, q);
    if (kind != Storage::in_well) released[kind] += q;
  }

  Released released{};

 private:
  Balance& out_;
};

class MatrixPass : public PlainPass {
 public:
  MatrixPass(const Conditions& conditions, std::span<const double> state, Derivatives& out)
      : PlainPass(conditions, state), pattern_(*conditions.model.pattern), out_(out) {}

  template <std::size_t N, class Formula>
  void term(const std::array<Index, N>& unknowns, Formula formula) {
    const auto plain = values(unknowns);
    std::array<Dual<N>, N> x;
    for (std::size_t i = 0; i < N; ++i) {
      x[i] = Dual<N>::variable(plain[i], i);
      unknowns_[i] = unknowns[i];
    }
    formula(x);
  }
  template <int N>
  void add(Index row, const Dual<N>& q) {
    for (int i = 0; i < N; ++i) {
      if (unknowns_[i] == row)
        out_.matrix[pattern_.diagonal[row]] -= q.slope[i];
      else
        out_.matrix[pattern_.slot(row, unknowns_[i])] -= q.slope[i];
    }
  }
  template <int N>
  void record(const Account& account, const Dual<N>& q) {
    if (!account.gauges) return;
    account.gauges->for_each(account.entry, [&](Index g, double weight) {
      for (int i = 0; i < N; ++i) out_.gauges.push_back({g, unknowns_[i], weight * q.slope[i]});
    });
  }
  void release(Index cell, Storage, const Dual<2>& q) {
    out_.matrix[pattern_.diagonal[cell]] -= q.slope[0];
    out_.storage[cell] += q.slope[1];
  }

 private:
  const Pattern& pattern_;
  Derivatives& out_;
  std::array<Index, 2> unknowns_{};
};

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
