// NPF, LPF, BCF and UPW: the conductance between two cells.
//
// Vertically the two half cells lie in series, with any confining bed: C = area / (l1/Kv1 + l2/Kv2
// + resistance). Horizontally C = width * T / distance, with T one of the means of K * thickness.
#pragma once

#include <algorithm>

#include "aquifer/aquifer.hpp"
#include "aquifer/barrier.hpp"
#include "aquifer/saturation.hpp"

namespace aquifit {

// The conductivity normal to a face, on the ellipse that K and K22 span. `end` is 0 or 1.
template <class Term>
auto conductivity(const Conditions& conditions, Index connection, int end, Term& term) {
  const Model& model = conditions.model;
  const Connection& link = model.connections[connection];
  const Index cell = end == 0 ? link.first : link.second;
  if (link.vertical) return term.input(conditions.cells[aquifer::k33], cell);
  const double along =
      conditions.cells[aquifer::k22].given() ? model.alignment[end][connection] : 1;
  if (along == 1) return term.input(conditions.cells[aquifer::k], cell);
  const auto k22 = term.input(conditions.cells[aquifer::k22], cell);
  if (along == 0) return k22;
  const auto k = term.input(conditions.cells[aquifer::k], cell);
  return k * k22 / (along * k22 + (1 - along) * k);
}

template <class T>
T harmonic_mean(const Connection& link, const T& a, const T& b) {
  const T weighted = a * link.second_length + b * link.first_length;
  return weighted > 0.0 ? a * b / weighted * (link.first_length + link.second_length) : T(0);
}

// As in MODFLOW, values within half a percent of each other take the arithmetic mean.
template <class T>
T logarithmic_mean(const T& a, const T& b) {
  if (!(a * b > 0.0)) return 0;
  const T ratio = b / a;
  return ratio > 0.995 && ratio < 1.005 ? (a + b) / 2 : (b - a) / log(ratio);
}

// Of an aquifer with these thicknesses at the connection's ends, without barriers.
template <class T, class Term>
T horizontal_conductance(const Conditions& conditions, Index connection, const T& b1, const T& b2,
                         Term& term) {
  const Connection& link = conditions.model.connections[connection];
  const T k1 = conductivity(conditions, connection, 0, term);
  const T k2 = conductivity(conditions, connection, 1, term);
  const double shape = link.width / (link.first_length + link.second_length);
  switch (conditions.model.averaging[link.layer]) {
    case Averaging::logarithmic:
      return shape * logarithmic_mean(k1 * b1, k2 * b2);
    case Averaging::thickness_times_logarithmic:
      return shape * logarithmic_mean(k1, k2) * (b1 + b2) / 2;
    case Averaging::thickness_times_harmonic:
      return shape * harmonic_mean(link, k1, k2) * (b1 + b2) / 2;
    case Averaging::arithmetic:
      return k1 * k2 > 0.0 ? shape * (k1 * b1 + k2 * b2) / 2 : T(0);
    default:
      return shape * harmonic_mean(link, k1 * b1, k2 * b2);
  }
}

// Through these shares of the two half cells.
template <class T, class Term>
T vertical_conductance(const Conditions& conditions, Index connection, const T& s1, const T& s2,
                       Term& term) {
  const Model& model = conditions.model;
  const Connection& link = model.connections[connection];
  const T k1 = conductivity(conditions, connection, 0, term);
  const T k2 = link.second_length > 0 ? T(conductivity(conditions, connection, 1, term)) : T(1);
  const double bed = model.resistance.empty() ? 0 : model.resistance[connection];
  if (!(k1 * k2 > 0.0)) return 0;
  return link.width / (s1 * link.first_length / k1 + s2 * link.second_length / k2 + bed);
}

// The height of water in a cell at a face. Staggered cells meet only where they overlap.
template <class T>
T wetted_height(const Model& model, const Connection& link, Index cell, const T& saturated) {
  if (!link.staggered) return saturated * model.thickness(cell);
  const auto &top = model.cells.top, &bottom = model.cells.bottom;
  const T level = std::min<T>(bottom[cell] + saturated * model.thickness(cell),
                              std::min(top[link.first], top[link.second]));
  return std::max<T>(level - std::max(bottom[link.first], bottom[link.second]), 0);
}

template <class T>
T barrier_area(const Model& model, const Connection& link, const T& s1, const T& s2) {
  const T b1 = wetted_height(model, link, link.first, s1);
  const T b2 = wetted_height(model, link, link.second, s2);
  return link.width * (link.staggered ? std::min(b1, b2) : (b1 + b2) / 2);
}

// In a convertible layer of UPW, this is for a unit of thickness.
template <class Term>
auto saturated_conductance(const Conditions& conditions, Index connection, Term& term) {
  using T = InputOf<Term>;
  const Model& model = conditions.model;
  const Connection& link = model.connections[connection];
  const double s1 = model.fixed_saturation(link.first), s2 = model.fixed_saturation(link.second);
  if (link.vertical) {
    const T open = vertical_conductance<T>(conditions, connection, s1, s2, term);
    return has_loose_barrier(conditions, connection)
               ? open
               : behind_barriers<T>(conditions, connection, open, link.width, term);
  }
  const bool per_unit = model.code == Code::nwt && model.cells.cell_type[link.first];
  const T open = horizontal_conductance<T>(
      conditions, connection, per_unit ? 1 : wetted_height(model, link, link.first, s1),
      per_unit ? 1 : wetted_height(model, link, link.second, s2), term);
  const double area = per_unit ? link.width : barrier_area(model, link, 1.0, 1.0);
  return behind_barriers<T>(conditions, connection, open, area, term);
}

}  // namespace aquifit
