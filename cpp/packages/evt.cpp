// EVT. The loss is rate times a share that runs in straight lines through the break points: from
// petm0 at and above the surface, through petm at pxdp * depth below it, to 0 at the extinction
// depth. It is taken from under dry cells, unless FIXED_CELL is set.
#include "system/package_of.hpp"

namespace aquifit {
namespace {

struct Evapotranspiration : Boundary<Evapotranspiration> {
  enum { surface, rate, depth, petm0, first_break };  // then pxdp and petm for each break point
  static Declaration declare(const Outline& outline) {
    Names inputs{"surface", "rate", "depth", "petm0"};
    for (int point = 1; inputs.size() < outline.columns.size(); ++point)
      for (std::string name : {"pxdp", "petm"}) inputs.push_back(name + std::to_string(point));
    return {.inputs = inputs, .options = {"fixed_cell"}};
  }
  explicit Evapotranspiration(Description& from) {
    falls_through_dry_cells_ = !from.option("fixed_cell");
  }

  template <class Entry, class T = ScalarOf<Entry>>
  T inflow(const Entry& entry) const {
    const T below_surface = entry.input(surface) - entry.head;
    const T most = -entry.input(rate), extinction = entry.input(depth);
    T upper_depth = 0, upper_share = entry.input(petm0);
    if (below_surface <= 0.0) return most * upper_share;
    if (below_surface >= extinction) return 0;
    for (Index c = first_break;; c += 2) {
      const bool last = c == count(entry.stress.inputs);
      const T lower_depth = last ? extinction : entry.input(c) * extinction;
      const T share = last ? T(0) : entry.input(c + 1);
      if (last || below_surface <= lower_depth)
        return most * (share + (upper_share - share) * (lower_depth - below_surface) /
                                   (lower_depth - upper_depth));
      upper_depth = lower_depth;
      upper_share = share;
    }
  }
};

const Registration<Evapotranspiration> evapotranspiration("evt");

}  // namespace
}  // namespace aquifit
