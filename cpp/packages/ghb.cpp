// GHB. The inflow is cond * (bhead - head).
#include "system/package_of.hpp"

namespace aquifit {
namespace {

struct GeneralHeads : Boundary<GeneralHeads> {
  enum { bhead, cond };
  static Declaration declare(const Outline&) { return {.inputs = {"bhead", "cond"}}; }

  auto inflow(const auto& entry) const {
    return entry.input(cond) * (entry.input(bhead) - entry.head);
  }
};

const Registration<GeneralHeads> general_heads("ghb");

}  // namespace
}  // namespace aquifit
