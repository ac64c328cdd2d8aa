// CHD. It has no terms of its own: see aquifer/fixed_head.hpp.
#include "system/package_of.hpp"

namespace aquifit {
namespace {

struct ConstantHeads : Package {
  static Declaration declare(const Outline&) { return {.inputs = {"head"}}; }

  void hold(Conditions& conditions, const Stress& stress) const override {
    for (Index i = 0; i < stress.size(); ++i) conditions.fix(stress.place(i), {&stress, i});
  }
  void settle(const Conditions&, const Stress& stress, std::span<double> state) const override {
    for (Index i = 0; i < stress.size(); ++i)
      state[stress.place(i)] = WithoutDerivatives::input(stress.inputs[0], i) * stress.scale(i);
  }
};

const Registration<ConstantHeads> constant_heads("chd");

}  // namespace
}  // namespace aquifit
