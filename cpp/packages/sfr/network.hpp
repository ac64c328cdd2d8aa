// The reaches of a stream, and how they drain into each other.
#pragma once

#include <vector>

#include "packages/sfr/channel.hpp"
#include "system/package.hpp"

namespace aquifit {

struct Outlet {
  enum class Rule { share, fraction, excess, threshold, up_to };

  // What a diversion takes.
  template <class T>
  T diverted(const T& available, const T& asked) const {
    switch (rule) {
      case Rule::fraction:
        return available * asked;
      case Rule::excess:
        return available < asked ? T(0) : available - asked;
      case Rule::threshold:
        return available < asked ? T(0) : asked;
      default:
        return available < asked ? available : asked;
    }
  }

  Index reach;
  Rule rule;  // all but `share` are diversions
};

struct Reach {
  double length, slope, bed_top, bed_thickness;
  // Before the first step: the stage, the cross-section, and Manning's n over that of the first
  // step.
  double initial_stage;
  Index initial_section;
  double initial_roughness;
  std::vector<Outlet> outlets{};  // diversions take their water in this order
};

struct Network {
  explicit Network(Description& from);

  std::vector<Reach> reaches;
  std::vector<std::vector<Station>> sections;
  std::vector<Index> downstream_order;
};

}  // namespace aquifit
