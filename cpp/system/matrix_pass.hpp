// The pass that makes a term's derivatives by the unknowns, at the end and at the start of a step.
#pragma once

#include "system/pass.hpp"

namespace aquifit {

class MatrixPass : public PassBase {
  // A term whose size is not known to the compiler is evaluated for so many unknowns at a time.
  static constexpr int kAtATime = 4;

 public:
  template <int N>
  struct Term : TermBase, WithoutDerivatives {
    using Scalar = Dual<N>;
    void add(Index row, const Scalar& q) const {
      for (int i = 0; i < N; ++i) {
        const Index unknown = unknowns[i];
        if (unknown == row)
          out.matrix[pattern.diagonal[row]] -= q.slope[i];
        else if (unknown >= 0)
          out.matrix[pattern.slot(row, unknown)] -= q.slope[i];
        else if (unknown == previous(row))
          out.carry.diagonal[row] += q.slope[i];
        else if (unknown != kNone && q.slope[i] != 0)
          out.carry.rest.push_back({row, previous(unknown), q.slope[i]});
      }
    }
    void record(const Account& account, const Scalar& q) const {
      account.for_each_observed([&](Index flow, double weight) {
        for (int i = 0; i < N; ++i) {
          if (unknowns[i] >= 0)
            out.observed.push_back({flow, unknowns[i], weight * q.slope[i]});
          else if (unknowns[i] != kNone && q.slope[i] != 0)
            out.observed_before.push_back({flow, previous(unknowns[i]), weight * q.slope[i]});
        }
      });
    }

    std::array<Index, N> unknowns;  // by slope
    const Pattern& pattern;
    Derivatives& out;
  };

  MatrixPass(const Conditions& conditions, std::span<const double> state, Derivatives& out)
      : PassBase(conditions, state), pattern_(*conditions.model.pattern), out_(out) {}

  template <std::size_t N, class Formula>
  void term(const std::array<Index, N>& unknowns, Formula formula) {
    std::array<Dual<N>, N> x;
    for (int i = 0; i < int(N); ++i) x[i] = Dual<N>::variable(value(unknowns[i]), i);
    Term<N> term{{}, {}, unknowns, pattern_, out_};
    formula(x, term);
  }

  template <class Formula>
  void term(std::span<const Index> unknowns, Formula formula) {
    std::vector<Dual<kAtATime>> x(unknowns.size());
    for (Index first = 0; first < count(x); first += kAtATime) {
      Term<kAtATime> term{{}, {}, {}, pattern_, out_};
      term.unknowns.fill(kNone);
      for (Index i = 0; i < count(x); ++i) x[i] = value(unknowns[i]);
      for (Index i = first; i < std::min(first + kAtATime, count(x)); ++i) {
        x[i].slope[i - first] = 1;
        term.unknowns[i - first] = unknowns[i];
      }
      formula(x, term);
    }
  }

 private:
  const Pattern& pattern_;
  Derivatives& out_;
};

}  // namespace aquifit
