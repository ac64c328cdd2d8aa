// MAW. A well's head balances its screens, its pump, what flows over its rim, and its storage.
//
// With HEAD_LIMIT, the pump takes no more than the *potential* rate: what the well would give at
// that head. This is a second unknown. Its equation has the well's balance added to it, which takes
// the head at the start of the step out of it: an unknown may remember nothing but itself.
#pragma once

#include "flow/terms/fixed_head.hpp"
#include "flow/terms/screen.hpp"

namespace aquifit {

namespace maw {
// A negative scaling_length is no RATE_SCALING. MODFLOW takes a flowing well to have been full to
// its rim at the start of a step: where `remembers` is 0, `old_level` stands for the head.
enum Column {
  rate,
  status,
  well_head,
  pump_elevation,
  scaling_length,
  has_limit,
  head_limit,
  rim,
  rim_conductance,
  rim_length,
  remembers,
  old_level
};
enum Status { constant = -1, inactive, active };
}  // namespace maw

// The settings of one well during the step.
struct WellSettings {
  double operator[](maw::Column column) const { return stress.columns[column][well]; }
  bool is(maw::Status status) const { return (*this)[maw::status] == +status; }
  bool limited() const { return is(maw::active) && (*this)[maw::has_limit] != 0; }

  double storage_rate(const Conditions& conditions) const {
    const WellField& field = stress.package->field;
    const double radius = field.wells[well].radius;
    if (!field.storage || !conditions.time.transient) return 0;
    return std::numbers::pi * radius * radius / conditions.time.length;
  }
  template <class T>
  T overflow(const T& head) const {
    const T over = head - (*this)[maw::rim];
    return (*this)[maw::rim_conductance] * smooth_step(over, (*this)[maw::rim_length]) * over;
  }
  // The water stands no higher than the rim.
  template <class T>
  T level(const T& head) const {
    return (*this)[maw::rim_conductance] > 0 ? std::min<T>(head, (*this)[maw::rim]) : head;
  }
  template <class T>
  T level_before(const T& head) const {
    return (*this)[maw::remembers] != 0 ? head : 0 * head + (*this)[maw::old_level];
  }
  template <class T>
  T pumped(const T& rate, const T& head, const T& potential) const {
    if (limited())
      return rate < 0.0 ? std::clamp<T>(-potential, rate, 0) : std::clamp<T>(-potential, 0, rate);
    if ((*this)[maw::scaling_length] < 0) return rate;
    const T share = smooth_step(head - (*this)[maw::pump_elevation], (*this)[maw::scaling_length]);
    return rate * (rate < 0.0 ? share : 1 - share);
  }

  const Stress& stress;
  Index well;
};

// Calls visit(screen, conductance, well head, cell head) for the screens of the chosen wells.
template <class Pass, class Choose, class Visit>
void for_each_screen(const Conditions& conditions, const Stress& stress, Pass& pass, Choose chosen,
                     Visit visit) {
  const WellField& field = stress.package->field;
  for (const Screen& screen : field.screens) {
    const WellSettings settings{stress, screen.well};
    if (!chosen(settings) || conditions.status[screen.cell] == Status::dry) continue;
    pass.term(std::array{field.head(screen.well), screen.cell}, [&](const auto& x) {
      using T = Common<decltype(x[0] + 0.0), decltype(pass.property(conditions.k, 0))>;
      const T inside = x[0];
      const T outside =
          conditions.active(screen.cell) ? T(x[1]) : T(fixed_head(conditions, screen.cell, pass));
      visit(screen,
            screen_conductance(conditions, field.wells[screen.well], screen, inside, outside, pass),
            inside, outside);
    });
  }
}

template <class Pass>
void add_potential_of_screens(const Conditions& conditions, const Stress& stress, Pass& pass) {
  for_each_screen(
      conditions, stress, pass, [](const WellSettings& well) { return well.limited(); },
      [&]<class T>(const Screen& screen, const T& conductance, const T&, const T& outside) {
        const double limit = std::max(stress.columns[maw::head_limit][screen.well], screen.bottom);
        pass.add(stress.package->field.potential(screen.well),
                 conductance * (std::max<T>(outside, screen.bottom) - limit));
      });
}

// Their values, given the heads. The sign of the storage is MODFLOW's.
template <class Pass>
void add_potential_rates(const Conditions& conditions, const Stress& stress, Pass& pass) {
  const WellField& field = stress.package->field;
  add_potential_of_screens(conditions, stress, pass);
  for (Index w = 0; w < stress.size(); ++w) {
    const WellSettings well{stress, w};
    if (!well.limited()) continue;
    const double limit = well[maw::head_limit],
                 before = well.level_before(conditions.previous[field.head(w)]);
    pass.add(field.potential(w),
             well.storage_rate(conditions) * (well.level(limit) - before) - well.overflow(limit));
  }
}

template <class Pass>
void add_well_balance(const Conditions& conditions, const WellSettings& well, Pass& pass) {
  const WellField& field = well.stress.package->field;
  const Index head = field.head(well.well), potential = field.potential(well.well);
  const double storage = well.storage_rate(conditions), limit = well[maw::head_limit];
  pass.term(std::array{head, potential}, [&](const auto& x) {
    const auto rate = pass.property(well.stress.columns[maw::rate], well.well);
    using T = Common<decltype(x[0] + 0.0), decltype(rate + 0.0)>;
    pass.add(potential, -x[1]);
    if (well.is(maw::constant)) pass.add(head, well[maw::well_head] - x[0]);
    if (!well.is(maw::active)) return;
    const T inflow = well.template pumped<T>(rate, x[0], x[1]) - well.overflow(x[0]) -
                     storage * well.level(x[0]);
    pass.add(head, inflow);
    if (well.limited())
      pass.add(potential, inflow + (storage * well.level(limit) - well.overflow(limit)));
  });
  pass.term(std::array{head, kPrevious}, [&](const auto& x) {
    if (well.is(maw::inactive)) pass.release(head, Storage::in_well, x[1] - x[0]);
    if (well.is(maw::active))
      pass.release(head, Storage::in_well, storage * well.level_before(x[1]));
  });
}

template <class Pass>
void add_multi_aquifer_wells(const Conditions& conditions, const Stress& stress, Pass& pass) {
  const WellField& field = stress.package->field;
  for (Index w = 0; w < stress.size(); ++w) add_well_balance(conditions, {stress, w}, pass);
  add_potential_of_screens(conditions, stress, pass);
  for_each_screen(
      conditions, stress, pass, [](const WellSettings& well) { return !well.is(maw::inactive); },
      [&]<class T>(const Screen& screen, const T& conductance, const T& inside, const T& outside) {
        const WellSettings well{stress, screen.well};
        const T q =
            conductance * screen_head_difference(conditions.model, field, screen, inside, outside);
        if (well.is(maw::active)) pass.add(field.head(screen.well), q);
        if (well.limited()) pass.add(field.potential(screen.well), q);
        if (!conditions.active(screen.cell)) return;
        pass.add(screen.cell, -q);
        pass.record(stress.account(screen.well), -q);
      });
}

}  // namespace aquifit
