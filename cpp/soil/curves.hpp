// Richards' equation in its mixed form (Celia, Bouloutas and Zarba 1990, Water Resour. Res. 26): a
// cell's change of water content is what its faces bring.
//
// With the pressure head p < 0, u = (alpha |p|)^n and m = 1 - 1/n, van Genuchten's (1980) effective
// saturation is Se = (1 + u)^-m, and Mualem's relative conductivity is Se^l (1 - (u / (1 +
// u))^m)^2. Each has its own alpha and n. Both are written in ln u, which loses no digits in very
// dry soil.
#pragma once

#include "autodiff/elementary.hpp"
#include "soil/soil.hpp"

namespace aquifit {

// Under this suction a soil counts as saturated; the slopes would overflow.
inline constexpr double kLeastSuction = 1e-150;
// With n near 1, the conductivity is still short of 1 there, and no pressure would give a flow that
// lies in the gap. So it makes up the rest between these values of ln(alpha |p|): 1e-100 to 1e-140.
inline constexpr double kGapStart = -230, kGapEnd = -322;

template <class T>
bool is_saturated(const T& pressure) {
  return value_of(pressure) > -kLeastSuction;
}

template <class T>
struct Pores {
  // `excess` is n - 1. For a saturated soil the result means nothing.
  Pores(const T& pressure, const T& alpha, const T& excess) : m(excess / (excess + 1.0)) {
    const T suction = choose(is_saturated(pressure), T(1), -pressure);
    log_suction = log_of_positive(alpha * suction);
    const T log_u = (excess + 1.0) * log_suction;
    const T above = choose(value_of(log_u) > 0, log_u, T(0)), below = log_u - above;
    const T rest = log_one_plus(exponential(below - above));
    log_full = -(above + rest);
    log_empty = below - rest;
  }

  T m, log_suction, log_full, log_empty;  // the logarithms of alpha |p|, 1 / (1 + u), u / (1 + u)
};

// The volume of water above the residual, for each volume of soil. `soil(name)` gives a property.
template <class T, class Soil>
T mobile_water(const T& pressure, Soil soil) {
  const T span = soil(soil::theta_s) - soil(soil::theta_r);
  const Pores<T> pores(pressure, soil(soil::alpha), soil(soil::n));
  return choose(is_saturated(pressure), span + soil(soil::ss) * pressure,
                span * exponential(pores.m * pores.log_full));
}

template <class T, class Soil>
T relative_conductivity(const T& pressure, Soil soil) {
  const Pores<T> pores(pressure, soil(soil::alpha_k), soil(soil::n_k));
  const T curve = -exp_minus_one(pores.m * pores.log_empty);
  const T gap = (pores.log_suction - kGapStart) * (1 / (kGapEnd - kGapStart));
  const T open = curve + (1.0 - curve) * choose(value_of(gap) > 0, gap, T(0));
  return choose(is_saturated(pressure) | (value_of(gap) > 1), T(1),
                exponential(soil(soil::connectivity) * pores.m * pores.log_full) * open * open);
}

// Without what elastic storage holds.
template <class T, class Soil>
T water_content(const T& pressure, Soil soil) {
  if (is_saturated(pressure)) return soil(soil::theta_s);
  return soil(soil::theta_r) + mobile_water(pressure, soil);
}

// The plain properties of a cell, for the three functions above.
inline auto soil_of(const Conditions& conditions, Index cell) {
  return [&conditions, cell](soil::Name name) {
    return WithoutDerivatives::input(conditions.cells[name], cell);
  };
}

// Of two half cells in series, when both are saturated.
template <class T>
T series_conductance(const Connection& link, const T& first_k, const T& second_k) {
  const T divisor = link.first_length * second_k + link.second_length * first_k;
  return divisor > 0.0 ? link.width * first_k * second_k / divisor : T(0);
}

// The share of the downstream side in a face's relative conductivity. It is 1/2, which is of second
// order, where the grid resolves the suction. It fades where that is less than the fall of the head
// across the face: there the mean would let a cell draw more water the wetter it is.
template <class T>
T downstream_share(const T& pressure, const T& fall) {
  if (is_saturated(pressure)) return 0;
  const T square = pressure * pressure;
  return 0.5 * square / (square + fall * fall);
}

// The relative conductivity of a face. `fall` is the first side's total head less the second's.
template <class P, class K>
auto face_conductivity(const P& fall, const P& first_pressure, const P& second_pressure,
                       const K& first, const K& second) {
  return fall > 0.0 ? first + downstream_share(second_pressure, fall) * (second - first)
                    : second + downstream_share(first_pressure, fall) * (first - second);
}

}  // namespace aquifit
