// A reach that stores water: the kinematic wave of SFR's STORAGE option.
//
// Manning's equation gives the depth and the wetted area A at each end of the reach, from the flow
// there. The outflow is what a steady reach would pass at the mean of the two depths, less
//
//   length * (change of A in the step) / (length of the step).
//
// That change is the mean of the two ends. Where a wave crosses the reach within the step, which is
// a Courant number above 1, it is that of the upper end alone.
#pragma once

#include "packages/sfr/reach.hpp"

namespace aquifit {

// MODFLOW takes a wave's speed from a difference over this much flow, in any units.
inline constexpr double kFlowIncrement = 0.999e-5;

// Manning's equation, both ways. A rectangle's flow does not fade in shallow water.
template <class T>
struct Channel {
  T flow(const T& depth) const {
    const T full = conveyance * wetted(section, depth).conveyance;
    return section.size() > 1 ? fade(depth) * full : full;
  }
  T depth(const T& carried) const {
    if (!(carried > 0.0)) return 0;
    const T in_rectangle = pow(carried / (conveyance * full_width(section)), 0.6);
    if (section.size() == 1) return in_rectangle;
    const Channel<Dual<1>> plain{value_of(conveyance), section};
    const Root root = find_root([&](const Dual<1>& d) { return plain.flow(d) - value_of(carried); },
                                std::max(kShallow, value_of(in_rectangle)), true);
    return with_slopes<T>(root, [&](const T& d) { return flow(d) - carried; });
  }
  T area(const T& depth) const { return wetted(section, depth).area; }
  T area_for(const T& carried) const { return area(depth(carried)); }

  T conveyance;
  std::span<const Station> section;
};

template <class T>
struct Wave {
  // `per_area` is the length of the reach over that of the step.
  static Wave of(const ReachBalance<T>& reach, const T& entered, const T& left, double per_area,
                 bool crosses) {
    const Channel<T> channel{reach.conveyance, reach.section};
    const T upper = channel.depth(reach.entering);
    const T gain = channel.area(upper) - channel.area_for(entered);
    if (crosses) return {reach, upper, per_area * gain, 0};
    return {reach, upper, per_area / 2 * (gain - channel.area_for(left)), per_area / 2};
  }

  Channel<T> channel() const { return {reach.conveyance, reach.section}; }
  T middle_depth(const T& lower) const { return (upper_depth + lower) / 2; }
  T imbalance(const T& lower) const {
    return channel().flow(lower) + stored + per_lower_area * channel().area(lower) -
           reach.at(middle_depth(lower)).outflow;
  }
  // Whether the aquifer alone feeds the reach. Depth 0 then balances too, but a higher root counts.
  bool is_spring() const { return upper_depth < kShallow && reach.head_over_bed > 2 * kShallow; }
  // It is 0 where the reach stores all that it gets.
  T lower_depth() const {
    const Wave<Dual<1>> plain{reach.plain(), value_of(upper_depth), value_of(stored),
                              per_lower_area};
    const double least = is_spring() ? 2 * kShallow : 0;
    if (!(plain.imbalance(least) < 0.0)) return 0;
    const Root root = find_root([&](const Dual<1>& depth) { return plain.imbalance(depth); },
                                std::max({kShallow, least, value_of(upper_depth)}), true);
    return with_slopes<T>(root, [&](const T& depth) { return imbalance(depth); });
  }

  ReachBalance<T> reach;
  T upper_depth;
  T stored;  // the rate into storage, but for the part that the new area at the lower end makes
  double per_lower_area;
};

// Whether the Courant number is above 1. For a spring, MODFLOW takes it at its first guess.
inline bool crosses_in_step(const Wave<double>& wave, double per_area) {
  const double depth = wave.is_spring() ? (kShallow + wave.reach.head_over_bed) / 2
                                        : wave.middle_depth(wave.lower_depth());
  const double flow = wave.reach.at(depth).outflow;
  const Channel<double> channel = wave.channel();
  return flow > 0 && kFlowIncrement > per_area * (channel.area_for(flow + kFlowIncrement) -
                                                  channel.area_for(flow));
}

}  // namespace aquifit
