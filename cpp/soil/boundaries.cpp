// The packages of soil. An entry is an outer face of a cell, and its scale is the face's area.
//
//   pressure       The face has the pressure head `value`.
//   flux           This rate enters each unit of area.
//   free_drainage  Water leaves under gravity alone.
//   outlet         Water leaves, and never enters, while the cell's total head is above this level.
//                  `limit` is the conductance of a unit of area, in series with the half cell.
//   rain           This rate falls on the face. What the soil does not take forms a pond, and what
//                  is deeper than `limit` runs off. Its observed flow is the runoff alone.
//   water_content  No boundary: its observed "flow" is the cell's water content.
#include <algorithm>

#include "soil/curves.hpp"
#include "system/package_of.hpp"

namespace aquifit {
namespace {

Declaration declare_faces() {
  return {
      .inputs = {"value", "limit"}, .settings = {"distance", "rise", "vertical"}, .medium = "soil"};
}

// An entry, within a term.
template <class Term, class T = ScalarOf<Term>>
struct SoilFace {
  Index cell() const { return stress.place(entry); }
  double area() const { return stress.scale(entry); }
  T value() const { return term.input(stress.inputs[0], entry); }
  T limit() const { return term.input(stress.inputs[1], entry); }
  double distance() const { return stress.setting(0, entry); }  // from the cell's centre
  double rise() const { return stress.setting(1, entry); }      // over the cell's centre
  T operator()(soil::Name name) const { return term.input(conditions.cells[name], cell()); }
  T conductivity() const { return (*this)(stress.setting(2, entry) ? soil::kv : soil::kh); }

  const Conditions& conditions;
  const Stress& stress;
  Index entry;
  Term& term;
};

// Faces that each get `Derived::inflow(face, pressure)` for a unit of area.
template <class Derived>
struct Faces : PackageOf<Derived> {
  static Declaration declare(const Outline&) { return declare_faces(); }

  template <class Pass>
  void terms(const Stress& stress, Pass& pass) const {
    for (Index i = 0; i < stress.size(); ++i)
      pass.term(std::array{stress.place(i)}, [&]<class Term>(const auto& x, Term& term) {
        const SoilFace<Term> face{pass.conditions, stress, i, term};
        const ScalarOf<Term> q = face.area() * Derived::inflow(face, ScalarOf<Term>(x[0]));
        if (pass.conditions.time.length > 0) term.add(face.cell(), q);
        term.record(stress.account(i), q);
      });
  }
};

struct GivenFlux : Faces<GivenFlux> {
  static auto inflow(const auto& face, const auto&) { return face.value(); }
};

struct FreeDrainage : Faces<FreeDrainage> {
  static auto inflow(const auto& face, const auto& pressure) {
    return -(face.conductivity() * relative_conductivity(pressure, face));
  }
};

struct GivenPressure : Faces<GivenPressure> {
  template <class T>
  static T inflow(const auto& face, const T& pressure) {
    const T outside = face.value(), fall = outside - pressure + face.rise();
    return face.conductivity() / face.distance() * fall *
           face_conductivity(fall, outside, pressure, relative_conductivity(outside, face),
                             relative_conductivity(pressure, face));
  }
};

struct Outlets : Faces<Outlets> {
  template <class T>
  static T inflow(const auto& face, const T& pressure) {
    const Cells& cells = face.conditions.model.cells;
    const double centre = (cells.top[face.cell()] + cells.bottom[face.cell()]) / 2;
    const T inner = face.conductivity() * relative_conductivity(pressure, face) / face.distance();
    const T outer = face.limit();
    // Under the face, a level cannot suck.
    const T fall = pressure - std::max<T>(face.rise(), face.value() - centre);
    return fall >= 0.0 ? -(inner * outer / (inner + outer) * fall) : T(0);
  }
};

struct WaterContent : PackageOf<WaterContent> {
  static Declaration declare(const Outline&) { return {.budget = {}, .medium = "soil"}; }

  template <class Pass>
  void terms(const Stress& stress, Pass& pass) const {
    for (Index i = 0; i < stress.size(); ++i)
      pass.term(std::array{stress.place(i)}, [&]<class Term>(const auto& x, Term& term) {
        const SoilFace<Term> face{pass.conditions, stress, i, term};
        term.record({kNone, stress.table->observed.get(), i},
                    water_content(ScalarOf<Term>(x[0]), face));
      });
  }
};

// Each face has an unknown s. Where the soil takes all, -s is the depth that enters during the
// step. Otherwise s > 0 is the depth of the pond, and of what runs off during the step.
class Rain : public PackageOf<Rain> {
 public:
  static Declaration declare(const Outline&) {
    Declaration declared = declare_faces();
    declared.unknowns = {{"pond", Unknown::head}};
    return declared;
  }

  template <class Pass>
  void terms(const Stress& stress, Pass& pass) const {
    if (pass.conditions.time.length == 0) return;
    for (Index i = 0; i < stress.size(); ++i) add_face(stress, i, pass);
  }

  // Gives each face the s that balances it, for the pressure under it.
  void settle(const Conditions& conditions, const Stress& stress,
              std::span<double> state) const override {
    const WithoutDerivatives plain;
    for (Index i = 0; i < stress.size(); ++i) {
      const SoilFace<const WithoutDerivatives, double> face{conditions, stress, i, plain};
      const Index pond = stress.unknown(0, i);
      const double length = conditions.time.length, pressure = state[face.cell()];
      const double supply = pond_depth(face, conditions.previous[pond]) + face.value() * length;
      const double uptake = wet_conductance(face, pressure) * length / face.area();
      const double surplus = supply - uptake * (face.rise() - pressure);
      state[pond] = surplus <= 0
                        ? -supply
                        : std::max(surplus / (1 + uptake), surplus - uptake * face.limit());
    }
  }

 private:
  template <class T>
  static T pond_depth(const auto& face, const T& s) {
    const T most = face.limit();
    return s >= most ? most : positive_part(s);
  }
  // Between a wet surface and the centre of the cell.
  template <class T>
  static T wet_conductance(const auto& face, const T& pressure) {
    return face.area() / face.distance() * face(soil::kv) *
           face_conductivity(face.rise() - pressure, T(0), pressure, T(1),
                             relative_conductivity(pressure, face));
  }

  template <class Pass>
  static void add_face(const Stress& stress, Index i, Pass& pass) {
    const double per_depth = stress.scale(i) / pass.conditions.time.length;
    const Index cell = stress.place(i), pond = stress.unknown(0, i);
    pass.term(std::array{cell, pond, previous(pond)}, [&]<class Term>(const auto& x, Term& term) {
      using T = ScalarOf<Term>;
      const SoilFace<Term> face{pass.conditions, stress, i, term};
      const T pressure = x[0], s = x[1], depth = pond_depth(face, s);
      const T infiltration =
          s > 0.0 ? wet_conductance(face, pressure) * (depth + face.rise() - pressure)
                  : -per_depth * s;
      const T rain = face.value() * face.area();
      const T runoff = per_depth * positive_part(s - face.limit());
      const T released = per_depth * (pond_depth(face, T(x[2])) - depth);
      term.add(cell, infiltration);
      term.add(pond, rain - infiltration - runoff + released);
      term.record(Account{stress.account(i).term}, rain);
      term.record(stress.account(i), -runoff);
      term.record(Account{soil::in_ponds}, released);
    });
  }
};

const Registration<GivenPressure> given_pressure("soil.pressure");
const Registration<GivenFlux> given_flux("soil.flux");
const Registration<FreeDrainage> free_drainage("soil.free_drainage");
const Registration<Outlets> outlets("soil.outlet");
const Registration<Rain> rain("soil.rain");
const Registration<WaterContent> probes("soil.water_content");

}  // namespace
}  // namespace aquifit
