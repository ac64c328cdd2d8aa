// The pass that makes a term's derivatives by the parameters.
#pragma once

#include <algorithm>

#include "system/pass.hpp"

namespace aquifit {

// Differentiates each term by the inputs it reads that have parameters. They take the places of a
// dual number in the order read, and a term that reads more is evaluated again for the rest.
class ParameterPass : public PassBase {
  static constexpr int kPlaces = 2;

 public:
  class Term : public TermBase {
   public:
    using Scalar = Dual<kPlaces>;
    Term(std::vector<Triplet>& forcing, std::vector<Triplet>& observed)
        : forcing_(forcing), observed_(observed) {}

    Scalar input(const Input& from, Index i) {
      const double value = WithoutDerivatives::input(from, i);
      if (!from.varies(i)) return value;
      const int place = next_++;
      if (place < 0 || place >= kPlaces) return value;
      read_[place] = {&from, i};
      return Scalar::variable(value, place);
    }
    void add(Index, double) {}
    void add(Index row, const Scalar& q) {
      for_each_slope(q, [&](Index p, double slope) { forcing_.push_back({p, row, slope}); });
    }
    void record(const Account& account, const Scalar& q) {
      account.for_each_observed([&](Index flow, double weight) {
        for_each_slope(
            q, [&](Index p, double slope) { observed_.push_back({flow, p, weight * slope}); });
      });
    }

   private:
    friend class ParameterPass;

    template <class Visit>
    void for_each_slope(const Scalar& q, Visit visit) const {
      for (int place = 0; place < std::min(next_, kPlaces); ++place) {
        if (q.slope[place] == 0) continue;
        const auto [from, i] = read_[place];
        from->for_each_slope(i, [&](Index p, double slope) { visit(p, q.slope[place] * slope); });
      }
    }

    std::vector<Triplet>&forcing_, &observed_;
    std::array<std::pair<const Input*, Index>, kPlaces> read_{};
    int next_ = 0;
  };

  // `forcing` gets parameters by unknowns, and `observed` gets observed flows by parameters.
  ParameterPass(const Conditions& conditions, std::span<const double> state,
                std::vector<Triplet>& forcing, std::vector<Triplet>& observed)
      : PassBase(conditions, state), term_(forcing, observed) {}

  template <class Unknowns, class Formula>
  void term(const Unknowns& unknowns, Formula formula) {
    const auto x = values(unknowns);
    int done = 0;
    do {
      term_.next_ = -done;
      formula(x, term_);
      done += kPlaces;
    } while (term_.next_ > kPlaces);
  }

 private:
  Term term_;
};

}  // namespace aquifit
