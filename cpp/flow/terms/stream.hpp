// SFR. Each reach has three unknowns: its inflow from the reaches upstream, its outflow (diversions
// included) and its stage. Each has the equation 0 = what it should be - what it is.
#pragma once

#include "flow/terms/reach.hpp"
#include "flow/terms/term.hpp"

namespace aquifit {

namespace sfr {
// `diverted` is the DIVFLOW of the diversion that feeds the reach; `section` is the number of
// its cross-section. A simple reach has the given `stage`.
enum Column {
  rhk,
  man,
  inflow,
  rainfall,
  evaporation,
  runoff,
  ustrf,
  diverted,
  status,
  stage,
  section
};
enum Status { simple = -1, inactive, active };
}  // namespace sfr

template <class Pass>
void add_reach(const Conditions& conditions, const Stress& stress, Index r, Pass& pass) {
  const Network& network = stress.package->network;
  const Reach& reach = network.reaches[r];
  const Index cell = stress.place(r) == kNone ? kNone : conditions.highest_wet(stress.place(r));
  const bool leaks = cell != kNone && conditions.active(cell);

  const double status = stress.columns[sfr::status][r];
  if (status == +sfr::inactive)
    return pass.term(std::array{network.stage(r)},
                     [&](const auto& x) { pass.add(network.stage(r), 0 * x[0] + reach.bed_top); });

  // A reach that cannot leak has no use for a head, and is given its own inflow in that place.
  pass.term(std::array{network.inflow(r), leaks ? cell : network.inflow(r)}, [&](const auto& x) {
    auto column = [&](sfr::Column c) { return pass.property(stress.columns[c], r); };
    using T = Common<decltype(x[0] + 0.0), decltype(column(sfr::rhk))>;
    const auto& section = network.sections[stress.columns[sfr::section][r]];
    const ReachBalance<T> balance{
        .entering = x[0] + column(sfr::inflow),
        .rain = column(sfr::rainfall) * (reach.length * full_width(section)),
        .runoff = column(sfr::runoff),
        .evaporation = column(sfr::evaporation) * reach.length,
        .conductance = leaks ? T(column(sfr::rhk) * (reach.length / reach.bed_thickness)) : T(0),
        .head_over_bed = leaks ? std::max<T>(x[1] - reach.bed_top, -reach.bed_thickness) : T(0),
        .conveyance = network.manning_constant * std::sqrt(reach.slope) / column(sfr::man),
        .section = section};
    T depth = status == +sfr::simple
                  ? T(std::max(stress.columns[sfr::stage][r] - reach.bed_top, 0.0))
                  : balanced_depth(balance);
    auto flows = balance.at(depth);
    // A simple reach that cannot supply its leakage is dry, and loses all that enters it.
    if (status == +sfr::simple && flows.outflow <= 0.0 && leaks &&
        balance.conductance * (depth - balance.head_over_bed) > 0.0 && depth > 0.0)
      flows.leakage = balance.at(depth = 0).outflow;
    pass.add(network.outflow(r), flows.outflow);
    pass.add(network.stage(r), depth + reach.bed_top);
    if (!leaks) return;
    pass.add(cell, flows.leakage);
    pass.record(stress.account(r), flows.leakage);
  });
}

template <class T>
T diverted_flow(Outlet::Rule rule, const T& available, double asked) {
  switch (rule) {
    case Outlet::Rule::fraction:
      return available * asked;
    case Outlet::Rule::excess:
      return available < asked ? T(0) : available - asked;
    case Outlet::Rule::threshold:
      return available < asked ? 0 : asked;
    default:
      return available < asked ? available : T(asked);
  }
}

// Diversions take their part of the outflow in turn, and the other outlets share the rest.
template <class Pass>
void add_outlets(const Stress& stress, Index r, Pass& pass) {
  const Network& network = stress.package->network;
  const auto& outlets = network.reaches[r].outlets;
  pass.term(std::array{network.outflow(r)}, [&](const auto& x) {
    auto left = x[0];
    double shares = 0;
    auto share = [&](Index to) {
      return stress.columns[sfr::status][to] == +sfr::inactive ? 0 : stress.columns[sfr::ustrf][to];
    };
    for (const auto [to, rule] : outlets) {
      if (rule == Outlet::Rule::share) {
        shares += share(to);
        continue;
      }
      const auto taken = diverted_flow(rule, left, stress.columns[sfr::diverted][to]);
      pass.add(network.inflow(to), taken);
      left = left - taken;
    }
    for (const auto [to, rule] : outlets)
      if (rule == Outlet::Rule::share && shares > 0)
        pass.add(network.inflow(to), left * (share(to) / shares));
  });
}

template <class Pass>
void add_streams(const Conditions& conditions, const Stress& stress, Pass& pass) {
  const Network& network = stress.package->network;
  for (Index r : network.downstream_order) {
    for (Index unknown : {network.inflow(r), network.outflow(r), network.stage(r)})
      pass.term(std::array{unknown}, [&](const auto& x) { pass.add(unknown, -x[0]); });
    add_reach(conditions, stress, r, pass);
    add_outlets(stress, r, pass);
  }
}

}  // namespace aquifit
