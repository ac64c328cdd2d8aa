// The pass that makes a term's derivatives by the parameters.
#pragma once

#include <algorithm>

#include "flow/passes.hpp"

namespace aquifit {

// Differentiates each term by the properties it reads that have parameters. They take the places of
// a dual number in the order read, and a term that reads more is evaluated again for the rest.
class ParameterPass : public PlainPass {
  static constexpr int kPlaces = 2;
  using Scalar = Dual<kPlaces>;

 public:
  ParameterPass(const Conditions& conditions, std::span<const double> state,
                std::vector<Triplet>& forcing, std::vector<Triplet>& gauges)
      : PlainPass(conditions, state), forcing_(forcing), gauges_(gauges) {}

  template <std::size_t N, class Formula>
  void term(const std::array<Index, N>& unknowns, Formula formula) {
    const auto x = values(unknowns);
    int done = 0;
    do {
      next_ = -done;
      formula(x);
      done += kPlaces;
    } while (next_ > kPlaces);
  }
  Scalar property(const Field& field, Index i) {
    if (!field.varies(i)) return field[i];
    const int place = next_++;
    if (place < 0 || place >= kPlaces) return field[i];
    read_[place] = {&field, i};
    return Scalar::variable(field[i], place);
  }
  bool wants(const Field& field) const { return field.varies(); }
  void add(Index, double) {}
  void add(Index row, const Scalar& q) {
    for_each_slope(q, [&](Index p, double slope) { forcing_.push_back({p, row, slope}); });
  }
  void release(Index cell, Storage, const Scalar& q) { add(cell, q); }
  void record(const Account& account, const Scalar& q) {
    if (!account.gauges) return;
    account.gauges->for_each(account.entry, [&](Index g, double weight) {
      for_each_slope(q, [&](Index p, double slope) { gauges_.push_back({g, p, weight * slope}); });
    });
  }

 private:
  template <class Visit>
  void for_each_slope(const Scalar& q, Visit visit) const {
    for (int place = 0; place < std::min(next_, kPlaces); ++place) {
      if (q.slope[place] == 0) continue;
      const auto [field, i] = read_[place];
      field->for_each_slope(i, [&](Index p, double slope) { visit(p, q.slope[place] * slope); });
    }
  }

  std::vector<Triplet>&forcing_, &gauges_;
  std::array<std::pair<const Field*, Index>, kPlaces> read_{};
  int next_ = 0;
};

}  // namespace aquifit
