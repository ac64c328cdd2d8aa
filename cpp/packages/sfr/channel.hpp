// The wetted part of a stream's cross-section.
//
// One station stands for a wide rectangle, whose banks do not count. Otherwise each segment between
// two stations conveys A (A / P)^(2/3) / roughness, by its own area A and wetted perimeter P.
#pragma once

#include <algorithm>
#include <span>

#include "autodiff/dual.hpp"
#include "linalg/sparse.hpp"

namespace aquifit {

// A point of a cross-section. The roughness, a share of Manning's n, holds up to the next.
struct Station {
  double across, height, roughness;
};

template <class T>
struct Wetted {
  T top_width, perimeter, area, conveyance;
};

inline double full_width(std::span<const Station> section) {
  return section.back().across - (section.size() > 1 ? section.front().across : 0);
}

template <class T>
Wetted<T> wetted(std::span<const Station> section, const T& depth) {
  const Index last = count(section) - 1;
  if (last == 0) {
    const double width = section[0].across;
    return {width, width, width * depth, width * pow(depth, 5.0 / 3)};
  }
  // MODFLOW counts a wall twice: as a segment, and with the segment at its foot.
  auto wall = [&](Index foot, Index top) -> T {
    if (top < 0 || top > last || section[top].across != section[foot].across ||
        section[top].height <= section[foot].height)
      return 0;
    return std::min<T>(depth, section[top].height) - section[foot].height;
  };
  Wetted<T> sum{0, 0, 0, 0};
  for (Index i = 0; i < last; ++i) {
    const auto [low, high] = std::minmax(section[i].height, section[i + 1].height);
    const double run = section[i + 1].across - section[i].across;
    T width = 0, rise = 0;
    if (depth > low) {
      rise = std::min<T>(depth, high) - low;
      width = depth >= high ? T(run) : rise * (run / (high - low));
    }
    const T area = width * (depth - low - rise / 2);
    const T perimeter = sqrt(width * width + rise * rise) + wall(i, i - 1) + wall(i + 1, i + 2);
    sum.top_width = sum.top_width + width;
    sum.perimeter = sum.perimeter + perimeter;
    sum.area = sum.area + area;
    if (perimeter > 0.0)
      sum.conveyance =
          sum.conveyance + area * pow(area / perimeter, 2.0 / 3) / section[i].roughness;
  }
  return sum;
}

}  // namespace aquifit
