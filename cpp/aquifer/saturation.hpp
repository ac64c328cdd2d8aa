// The saturated share of a cell's thickness (Langevin et al. 2017, Documentation for the MODFLOW 6
// Groundwater Flow Model, chapter 4).
#pragma once

#include "autodiff/dual.hpp"
#include "system/model.hpp"

namespace aquifit {

// Parabolas round the corners of clamp_unit(share) over this much of it.
template <class T>
T rounded_unit(const T& share, double rounding) {
  const T s = clamp_unit(share);
  if (rounding == 0) return s;
  const double steepening = 1 / (1 - rounding);
  if (s < rounding) return steepening / (2 * rounding) * s * s;
  if (s < 1 - rounding) return steepening * s + (1 - steepening) / 2;
  return 1 - steepening / (2 * rounding) * (1 - s) * (1 - s);
}

// The same with both corners smoothed over a length, and tails that never reach 0 or 1.
template <class T>
T smoothed_saturation(const Model& model, Index cell, const T& head, double length) {
  const T over_bottom = head - model.cells.bottom[cell], over_top = head - model.cells.top[cell];
  auto size = [&](const T& x) { return sqrt(x * x + length * length); };
  return 0.5 + (over_bottom + over_top) / (2 * (size(over_bottom) + size(over_top)));
}

// From 0 to 1 as 3u^2 - 2u^3, while `height` goes from 0 to `length`.
template <class T, class Length>
T smooth_step(const T& height, const Length& length) {
  const T u = length > 0.0 ? clamp_unit(height / length) : T(height >= 0.0);
  return u * u * (3 - 2 * u);
}

template <class T>
T saturation(const Model& model, Index cell, const T& head) {
  const T share = (head - model.cells.bottom[cell]) / model.thickness(cell);
  if (model.code != Code::mf2005) return rounded_unit(share, model.rounding);
  // There, storage goes on under the bottom of a cell that cannot dry.
  return share < 1.0 || model.cells.cell_type[cell] == kWithoutTop ? share : T(1);
}

}  // namespace aquifit
