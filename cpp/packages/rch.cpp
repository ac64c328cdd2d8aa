// RCH. Recharge, in length per time, falls through dry cells unless FIXED_CELL is set.
#include "system/package_of.hpp"

namespace aquifit {
namespace {

struct Recharge : Boundary<Recharge> {
  enum { rate };
  static Declaration declare(const Outline&) {
    return {.inputs = {"recharge"}, .options = {"fixed_cell"}};
  }
  explicit Recharge(Description& from) { falls_through_dry_cells_ = !from.option("fixed_cell"); }

  auto inflow(const auto& entry) const { return entry.input(rate); }
};

const Registration<Recharge> recharge("rch");

}  // namespace
}  // namespace aquifit
