// The water balance of one stream reach.
//
// Its depth d is that at which Manning's equation carries the flow at the
// middle of the reach: what enters at its head, and half of what it gains and loses on its way.
// It leaks conductance * (stage - head), with the head no lower than the bottom of its bed, but
// never more than it has.
#pragma once

#include <algorithm>
#include <cmath>

#include "packages/sfr/channel.hpp"
#include "packages/sfr/root.hpp"

namespace aquifit {

// From 0 in a dry reach to 1 where it is no longer shallow.
template <class T>
T fade(const T& depth) {
  const T shallow = clamp_unit(depth / kShallow);
  return shallow * (2 - shallow);
}

template <class T>
struct ReachBalance {
  struct Flows {
    T leakage, outflow, imbalance;
  };

  Flows at(const T& depth) const {
    const Wetted<T> wet = wetted(section, depth);
    const T shallow = clamp_unit(depth / kShallow), faded = fade(depth);
    // Withdrawal by negative runoff, and then evaporation, end when the reach is empty.
    T supply = entering + rain + runoff;
    if (supply < 0.0 && runoff < 0.0) supply = 0;
    if (supply > 0.0) supply = std::max(T(0), supply - evaporation * wet.top_width * shallow);
    const T leakage =
        std::min(supply, faded * conductance * wet.perimeter * (depth - head_over_bed));
    const T outflow = supply - leakage;
    return {leakage, outflow, faded * conveyance * wet.conveyance - (entering + outflow) / 2};
  }

  // Without the derivatives, and with room for one by the depth.
  ReachBalance<Dual<1>> plain() const {
    return {
        value_of(entering),    value_of(rain),          value_of(runoff),     value_of(evaporation),
        value_of(conductance), value_of(head_over_bed), value_of(conveyance), section};
  }

  T entering, rain, runoff;    // volumes per time
  T evaporation, conductance;  // for a unit of the water's width, and of the wetted perimeter
  T head_over_bed;
  T conveyance;  // the constant times the root of the slope, over Manning's n
  std::span<const Station> section;
};

// An empty reach over a high water table is balanced at depth 0 too, so the highest root counts.
inline Root find_depth(const ReachBalance<Dual<1>>& reach) {
  const double rise = std::max(reach.head_over_bed.value, 0.0);
  const double supplied = std::max(reach.entering.value, 0.0) + std::max(reach.rain.value, 0.0) +
                          std::max(reach.runoff.value, 0.0);
  if (supplied == 0 && rise * reach.conductance.value == 0) return {0, 0};
  const double width = full_width(reach.section);
  const double most = supplied + rise * reach.conductance.value * width / 2;
  const double high = std::max(kShallow, std::pow(most / (reach.conveyance.value * width), 0.6));
  return find_root([&](const Dual<1>& depth) { return reach.at(depth).imbalance; }, high,
                   reach.section.size() > 1);
}

template <class T>
T balanced_depth(const ReachBalance<T>& reach) {
  return with_slopes<T>(find_depth(reach.plain()),
                        [&](const T& depth) { return reach.at(depth).imbalance; });
}

}  // namespace aquifit
