// Packages that use what the contract allows, and what no package of MODFLOW needs yet.
#include "system/package_of.hpp"

namespace aquifit {
namespace {

// The inflow to entry i is gain * (the mean head of all entries - its own) + lag * (the head of the
// next entry before the step - its own). Once its head has been under 18, it gets `boost` too.
struct Mixer : PackageOf<Mixer> {
  enum { gain, lag, boost };
  static Declaration declare(const Outline&) {
    return {.inputs = {"gain", "lag", "boost"}, .modes = 1};
  }

  void terms(const Stress& stress, auto& pass) const {
    std::vector<Index> unknowns = *stress.table->place;
    const Index n = stress.size();
    for (Index i = 0; i < n; ++i) unknowns.push_back(previous(stress.place(i)));
    pass.term(std::span<const Index>(unknowns), [&]<class Term>(const auto& x, Term& term) {
      ScalarOf<Term> sum = 0;
      for (Index i = 0; i < n; ++i) sum = sum + x[i];
      for (Index i = 0; i < n; ++i) {
        auto input = [&](Index column) { return term.input(stress.inputs[column], i); };
        const double on = pass.conditions.modes[stress.mode(0, i)];
        const ScalarOf<Term> q = input(gain) * (sum / double(n) - x[i]) +
                                 input(lag) * (x[n + (i + 1) % n] - x[i]) + on * input(boost);
        term.add(stress.place(i), q);
        term.record(stress.account(i), q);
      }
    });
  }

  bool switch_modes(Conditions& conditions, const Stress& stress, std::span<double> state,
                    int) const override {
    bool any = false;
    for (Index i = 0; i < stress.size(); ++i) {
      Mode& on = conditions.modes[stress.mode(0, i)];
      if (!on && state[stress.place(i)] < 18) on = any = true;
    }
    return any;
  }
};

// It breaks the contract: the row that it adds to depends on a head.
struct Stray : PackageOf<Stray> {
  static Declaration declare(const Outline&) { return {.inputs = {"cond"}}; }

  void terms(const Stress& stress, auto& pass) const {
    pass.term(std::array{stress.place(0)}, [&](const auto& x, auto& term) {
      term.add(stress.place(x[0] < 19.9), term.input(stress.inputs[0], 0) * (20.0 - x[0]));
    });
  }
};

const Registration<Mixer> mixer("mix");
const Registration<Stray> stray("stray");

}  // namespace
}  // namespace aquifit
