// HFB. It has no terms of its own: see aquifer/barrier.hpp. An entry of scale 0 is absent.
#include "system/package_of.hpp"

namespace aquifit {
namespace {

struct Barriers : Package {
  static Declaration declare(const Outline&) {
    return {.inputs = {"hydchr"},
            .budget = {},
            .places = Declaration::Places::connections,
            .alters_cells = true,
            .alters_conductance = true};
  }

  void alter(Conditions& conditions, const Stress& stress) const override {
    for (Index i = 0; i < stress.size(); ++i)
      if (stress.scale(i) != 0) conditions.add_barrier(stress.place(i), {&stress, i});
  }
};

const Registration<Barriers> barriers("hfb");

}  // namespace
}  // namespace aquifit
