// The passes that make the residual and the Newton matrix of a term.
#pragma once

#include "flow/passes.hpp"

namespace aquifit {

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

}  // namespace aquifit
