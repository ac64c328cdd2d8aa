// DRN. The outflow is cond * (head - elev), where that is positive.
//
// With the depth of AUXDEPTHNAME, the drain starts at the lower of elev and elev + depth, and its
// conductance grows to cond at the higher one: as u in the standard formulation, as 2u^2 - u^3 in
// Newton's.
#include "system/package_of.hpp"

namespace aquifit {
namespace {

struct Drains : Boundary<Drains> {
  enum { elev, cond, depth };
  static Declaration declare(const Outline&) { return {.inputs = {"elev", "cond", "depth"}}; }

  template <class Entry, class T = ScalarOf<Entry>>
  T inflow(const Entry& entry) const {
    const T range = entry.input(depth), start = entry.input(elev) - positive_part(-range);
    if (entry.head <= start) return 0;
    const T full = entry.input(cond) * (start - entry.head);
    if (value_of(range) == 0) return full;
    const T u = clamp_unit((entry.lagged_head() - start) / abs(range));
    return full * (entry.model().newton ? u * u * (2 - u) : u);
  }
};

const Registration<Drains> drains("drn");

}  // namespace
}  // namespace aquifit
