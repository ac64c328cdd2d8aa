// The boundaries of soil. An entry is an outer face of a cell, and its scale is the face's area.
//
//   pressure       The face has this pressure head.
//   flux           This rate enters each unit of area.
//   free_drainage  Water leaves under gravity alone.
//   outlet         Water leaves, and never enters, while the cell's total head is above this level.
//                  `limit` is the conductance of a unit of area, in series with the half cell.
//   rain           This rate falls on the face. What the soil does not take forms a pond, and what
//                  is deeper than `limit` runs off. The gauges count the runoff alone.
//   water_content  No boundary: the gauges read the cell's water content.
//
// Rain has an unknown s for each face. Where the soil takes all, -s is the depth that enters during
// the step. Otherwise s > 0 is the depth of the pond, and of what runs off during the step.
#pragma once

#include <algorithm>

#include "flow/terms/soil.hpp"

namespace aquifit {

struct SoilFace {
  enum Column { value, distance, rise, vertical, limit };  // rise: of the face over the centre

  double operator[](Column column) const { return stress.columns[column][entry]; }
  Index cell() const { return stress.place(entry); }
  Index pond() const { return stress.package->first_pond + entry; }
  double area() const { return stress.scale(entry); }
  soil::Name conductivity() const { return (*this)[vertical] ? soil::kv : soil::kh; }
  template <class T>
  T pond_depth(const T& s) const {
    return s >= (*this)[limit] ? T((*this)[limit]) : positive_part(s);
  }
  // Between a wet surface and the centre of the cell.
  template <class T, class Soil>
  T wet_conductance(const T& pressure, Soil soil) const {
    return area() / (*this)[distance] * soil(soil::kv) *
           face_conductivity((*this)[rise] - pressure, T(0), pressure, T(1),
                             relative_conductivity(pressure, soil));
  }

  const Stress& stress;
  Index entry;
};

// Calls formula(x, soil, column), with all three in the scalar that the pass needs.
template <std::size_t N, class Pass, class Formula>
void soil_term(const Conditions& conditions, const SoilFace& face,
               const std::array<Index, N>& unknowns, Pass& pass, Formula formula) {
  pass.term(unknowns, [&](const auto& given) {
    using T = Common<decltype(given[0] + 0.0), decltype(pass.property(conditions.k, 0))>;
    std::array<T, N> x;
    std::ranges::copy(given, x.begin());
    formula(
        x, [&](soil::Name name) -> T { return pass.property(conditions.soil[name], face.cell()); },
        [&](SoilFace::Column c) -> T { return pass.property(face.stress.columns[c], face.entry); });
  });
}

template <class T, class Soil, class Column>
T soil_inflow(const Conditions& conditions, const SoilFace& face, const T& pressure, Soil soil,
              Column column) {
  const SoilKind kind = face.stress.package->soil_kind;
  if (kind == SoilKind::flux) return column(face.value);
  const T k = soil(face.conductivity()), relative = relative_conductivity(pressure, soil);
  if (kind == SoilKind::free_drainage) return -(k * relative);
  if (kind == SoilKind::pressure) {
    const T outside = column(face.value), fall = outside - pressure + face[face.rise];
    return k / face[face.distance] * fall *
           face_conductivity(fall, outside, pressure, relative_conductivity(outside, soil),
                             relative);
  }
  const Cells& cells = conditions.model.cells;
  const double centre = (cells.top[face.cell()] + cells.bottom[face.cell()]) / 2;
  const T inner = k * relative / face[face.distance], outer = column(face.limit);
  // Under the face, a level cannot suck.
  const T level = column(face.value) - centre;
  const T fall = pressure - (level > face[face.rise] ? level : T(face[face.rise]));
  return fall >= 0.0 ? -(inner * outer / (inner + outer) * fall) : T(0);
}

template <class Pass>
void add_rain(const Conditions& conditions, const SoilFace& face, Pass& pass) {
  if (conditions.time.length == 0) return;
  const double per_depth = face.area() / conditions.time.length;
  const Index cell = face.cell(), pond = face.pond();
  soil_term(conditions, face, std::array{cell, pond}, pass, [&](auto x, auto soil, auto column) {
    const auto &pressure = x[0], &s = x[1];
    const auto infiltration = s > 0.0 ? face.wet_conductance(pressure, soil) *
                                            (face.pond_depth(s) + face[face.rise] - pressure)
                                      : -per_depth * s;
    const auto rain = column(face.value) * face.area();
    const auto runoff = per_depth * positive_part(s - face[face.limit]);
    pass.add(cell, infiltration);
    pass.add(pond, rain - infiltration - runoff);
    pass.record(Account{face.stress.term}, rain);
    pass.record(face.stress.account(face.entry), -runoff);
  });
  pass.term(std::array{pond, kPrevious}, [&](const auto& x) {
    pass.release(pond, Storage::specific_yield,
                 per_depth * (face.pond_depth(x[1]) - face.pond_depth(x[0])));
  });
}

// The s that balances a face, for the pressure under it.
inline double settled_pond(const Conditions& conditions, const SoilFace& face, double pressure) {
  const double length = conditions.time.length, limit = face[face.limit];
  const double supply =
      face.pond_depth(conditions.previous[face.pond()]) + face[face.value] * length;
  const double uptake =
      face.wet_conductance(pressure, soil_of(conditions, face.cell())) * length / face.area();
  const double surplus = supply - uptake * (face[face.rise] - pressure);
  if (surplus <= 0) return -supply;
  return std::max(surplus / (1 + uptake), surplus - uptake * limit);
}

template <class Pass>
void add_soil_boundaries(const Conditions& conditions, Pass& pass) {
  for (const Stress& stress : conditions.stresses)
    for (Index entry = 0; entry < stress.size(); ++entry) {
      const SoilFace face{stress, entry};
      if (stress.package->soil_kind == SoilKind::rain) {
        add_rain(conditions, face, pass);
        continue;
      }
      soil_term(conditions, face, std::array{face.cell()}, pass,
                [&](auto x, auto soil, auto column) {
                  if (stress.package->soil_kind == SoilKind::water_content)
                    return pass.record(stress.account(entry), water_content(x[0], soil));
                  const auto q = face.area() * soil_inflow(conditions, face, x[0], soil, column);
                  if (conditions.time.length > 0) pass.add(face.cell(), q);
                  pass.record(stress.account(entry), q);
                });
    }
}

}  // namespace aquifit
