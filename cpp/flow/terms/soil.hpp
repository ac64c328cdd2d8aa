// Richards' equation in its mixed form (Celia, Bouloutas and Zarba 1990, Water Resour. Res. 26): a
// cell's change of water content is what its faces bring.
//
// With the pressure head p < 0, u = (alpha |p|)^n and m = 1 - 1/n, van Genuchten's (1980) effective
// saturation is Se = (1 + u)^-m, and Mualem's relative conductivity is Se^l (1 - (u / (1 +
// u))^m)^2. Each has its own alpha and n. Both are written in ln u, which loses no digits in very
// dry soil.
#pragma once

#include "flow/terms/term.hpp"

namespace aquifit {

// Under this suction a soil counts as saturated; the slopes would overflow.
inline constexpr double kLeastSuction = 1e-150;

template <class T>
struct Pores {
  // `excess` is n - 1.
  Pores(const T& pressure, const T& alpha, const T& excess) : m(excess / (excess + 1.0)) {
    const T log_u = (excess + 1.0) * logarithm(-(alpha * pressure));
    const T rest = log_one_plus(exponential(log_u > 0.0 ? -log_u : log_u));
    log_full = log_u > 0.0 ? -(log_u + rest) : -rest;
    log_empty = log_u > 0.0 ? -rest : log_u - rest;
  }

  T m, log_full, log_empty;  // the logarithms of 1 / (1 + u) and u / (1 + u)
};

// `soil(name)` gives a property, in this function and the next.
// The volume of water above the residual, for each volume of soil.
template <class T, class Soil>
T mobile_water(const T& pressure, Soil soil) {
  const T span = soil(soil::theta_s) - soil(soil::theta_r);
  if (pressure > -kLeastSuction) return span + soil(soil::ss) * pressure;
  const Pores<T> pores(pressure, soil(soil::alpha), soil(soil::n));
  return span * exponential(pores.m * pores.log_full);
}

template <class T, class Soil>
T relative_conductivity(const T& pressure, Soil soil) {
  if (pressure > -kLeastSuction) return 1;
  const Pores<T> pores(pressure, soil(soil::alpha_k), soil(soil::n_k));
  const T open = exp_minus_one(pores.m * pores.log_empty);
  return exponential(soil(soil::connectivity) * pores.m * pores.log_full) * open * open;
}

// Without what elastic storage holds.
template <class T, class Soil>
T water_content(const T& pressure, Soil soil) {
  if (pressure > -kLeastSuction) return soil(soil::theta_s);
  return soil(soil::theta_r) + mobile_water(pressure, soil);
}

// The plain properties of a cell, for the three functions above.
inline auto soil_of(const Conditions& conditions, Index cell) {
  return [&conditions, cell](soil::Name name) { return conditions.soil[name][cell]; };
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
  if (pressure > -kLeastSuction) return 0;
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
