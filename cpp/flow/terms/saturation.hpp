// The saturated share of a cell's thickness (Langevin et al. 2017, Documentation for the MODFLOW 6
// Groundwater Flow Model, chapter 4).
#pragma once

#include "flow/dual.hpp"
#include "flow/model.hpp"

namespace aquifit {

// In the Newton formulation, parabolas round the corners over this share of the thickness.
inline constexpr double kRounding = 1e-6;

template <class T>
T saturation(const Model& model, Index cell, const T& head) {
  const T s = clamp_unit((head - model.cells.bottom[cell]) / model.thickness(cell));
  if (!model.newton) return s;
  constexpr double steepening = 1 / (1 - kRounding), curvature = steepening / (2 * kRounding);
  if (s < kRounding) return curvature * s * s;
  if (s < 1 - kRounding) return steepening * s + (1 - steepening) / 2;
  return 1 - curvature * (1 - s) * (1 - s);
}

}  // namespace aquifit
