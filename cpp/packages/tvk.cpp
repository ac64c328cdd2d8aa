// TVK. It has no terms of its own, but replaces the conductivities of cells.
#include "packages/varying.hpp"
#include "system/package_of.hpp"

namespace aquifit {
namespace {

struct VaryingConductivity : Package {
  static Declaration declare(const Outline&) {
    return {.inputs = {"k", "k22", "k33"},
            .settings = {"has_k", "has_k22", "has_k33"},
            .budget = {},
            .alters_cells = true,
            .alters_conductance = true};
  }

  void alter(Conditions& conditions, const Stress& stress) const override {
    replace_in_cells(conditions, stress, aquifer::k);
  }
};

const Registration<VaryingConductivity> varying_conductivity("tvk");

}  // namespace
}  // namespace aquifit
