// The water balance of one stream reach.
//
// Its depth d is that at which Manning's equation carries the flow at the
// middle of the reach: what enters at its head, and half of what it gains and loses on its way.
// It leaks conductance * (stage - head), with the head no lower than the bottom of its bed, but
// never more than it has.
#pragma once

#include <algorithm>
#include <cmath>

#include "flow/terms/channel.hpp"

namespace aquifit {

// Flow, leakage and evaporation fade to nothing below this depth, in any unit of length.
inline constexpr double kShallow = 1e-5;
// A channel that cannot carry its flow at this depth never will.
inline constexpr double kBottomless = 1e12;

template <class T>
struct ReachBalance {
  struct Flows {
    T leakage, outflow, imbalance;
  };

  Flows at(const T& depth) const {
    const Wetted<T> wet = wetted(section, depth);
    const T shallow = clamp_unit(depth / kShallow), fade = shallow * (2 - shallow);
    // Withdrawal by negative runoff, and then evaporation, end when the reach is empty.
    T supply = entering + rain + runoff;
    if (supply < 0.0 && runoff < 0.0) supply = 0;
    if (supply > 0.0) supply = std::max(T(0), supply - evaporation * wet.top_width * shallow);
    const T leakage =
        std::min(supply, fade * conductance * wet.perimeter * (depth - head_over_bed));
    const T outflow = supply - leakage;
    return {leakage, outflow, fade * conveyance * wet.conveyance - (entering + outflow) / 2};
  }

  template <class U, class Convert>
  ReachBalance<U> as(Convert to) const {
    return {to(entering),    to(rain),          to(runoff),     to(evaporation),
            to(conductance), to(head_over_bed), to(conveyance), section};
  }

  T entering, rain, runoff;    // volumes per time
  T evaporation, conductance;  // for a unit of the water's width, and of the wetted perimeter
  T head_over_bed;
  T conveyance;  // the constant times the root of the slope, over Manning's n
  std::span<const Station> section;
};

struct Depth {
  double value, slope;  // the slope is that of the imbalance
};

// Newton's method inside a bracket. An empty reach over a high water table is balanced at depth 0
// too, so the search comes from above.
inline Depth find_depth(const ReachBalance<Dual<1>>& reach) {
  const double rise = std::max(reach.head_over_bed.value, 0.0);
  const double supplied = std::max(reach.entering.value, 0.0) + std::max(reach.rain.value, 0.0) +
                          std::max(reach.runoff.value, 0.0);
  if (supplied == 0 && rise * reach.conductance.value == 0) return {0, 0};
  const double width = full_width(reach.section);
  const double most = supplied + rise * reach.conductance.value * width / 2;
  double low = 0, high = std::max(kShallow, std::pow(most / (reach.conveyance.value * width), 0.6));
  while (reach.section.size() > 1 && high < kBottomless && reach.at(high).imbalance < 0.0)
    high *= 2;
  double depth = high;
  for (int iteration = 0; iteration < 200; ++iteration) {
    const Dual<1> imbalance = reach.at(Dual<1>::variable(depth, 0)).imbalance;
    (imbalance.value < 0 ? low : high) = depth;
    const double slope = imbalance.slope[0], next = depth - imbalance.value / slope;
    if (slope > 0 && std::abs(next - depth) <= 1e-9 * depth) return {next, slope};
    if (high - low <= 1e-15 * high || high < 1e-15 * kShallow) return {depth, slope};
    depth = slope > 0 && next > low && next < high ? next : (low + high) / 2;
  }
  return {depth, 0};
}

// The depth, with the derivatives that the implicit function theorem gives it.
template <class T>
T balanced_depth(const ReachBalance<T>& reach) {
  const Depth depth =
      find_depth(reach.template as<Dual<1>>([](const T& input) { return value_of(input); }));
  if constexpr (!std::is_same_v<T, double>)
    if (depth.slope > 0)
      return reach.at(depth.value).imbalance.chain(depth.value, -1 / depth.slope);
  return depth.value;
}

}  // namespace aquifit
