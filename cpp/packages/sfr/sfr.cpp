// SFR. Each reach has three derived unknowns: its inflow from the reaches upstream, its outflow
// (diversions included) and its stage.
//
// With STORAGE it has a fourth, all that entered at its upper end, and one mode: whether a wave
// crosses it within the step. MODFLOW sets the fourth only where the reach stores, and so do we.
#include "packages/sfr/network.hpp"
#include "packages/sfr/wave.hpp"
#include "system/package_of.hpp"

namespace aquifit {
namespace {
namespace sfr {

// `diverted` is the DIVFLOW of the diversion that feeds the reach. A simple reach has the given
// stage.
enum Column { rhk, man, added, rainfall, evaporation, runoff, ustrf, diverted, given_stage };
enum Setting { status, section };  // the second is the number of the cross-section
enum Unknown { inflow, outflow, stage, entered };
enum Status { simple = -1, inactive, active };

// After so many rounds a reach may only start to be crossed, which ends any cycle.
constexpr int kFreeRounds = 3;

bool is(const Stress& stress, Index reach, Status wanted) {
  return stress.setting(status, reach) == +wanted;
}

}  // namespace sfr

class Streams : public PackageOf<Streams> {
 public:
  static Declaration declare(const Outline& outline) {
    const bool stores = outline.option("storage");
    std::vector<Unknown> unknowns{
        {"inflow", Unknown::derived}, {"outflow", Unknown::derived}, {"stage", Unknown::derived}};
    if (stores) unknowns.push_back({"entered", Unknown::derived});
    return {.inputs = {"rhk", "man", "inflow", "rainfall", "evaporation", "runoff", "ustrf",
                       "diverted", "stage"},
            .settings = {"status", "section"},
            .options = {"storage", "manning_constant"},
            .unknowns = unknowns,
            .modes = stores,
            .places = Declaration::Places::cells_or_none};
  }

  explicit Streams(Description& from)
      : network_(from),
        constant_(from.option("manning_constant")),
        stores_(from.option("storage")) {}

  void check(const Model&) const override {
    for_each_table([&](const Table& table) {
      for (double section : *table.settings[sfr::section])
        require(section >= 0 && section < count(network_.sections), "no such section");
    });
  }

  template <class Pass>
  void start(const Stress& stress, Pass& pass) const {
    for (Index r = 0; stores_ && r < entries; ++r)
      pass.term(std::array<Index, 0>{}, [&](auto, auto& term) {
        const Reach& reach = network_.reaches[r];
        const double depth = reach.initial_stage - reach.bed_top;
        const auto flow =
            conveyance(stress, r, term) / reach.initial_roughness * fade(depth) *
            wetted<double>(network_.sections[reach.initial_section], depth).conveyance;
        term.add(stress.unknown(sfr::entered, r), flow);
        term.add(stress.unknown(sfr::outflow, r), flow);
        term.add(stress.unknown(sfr::stage, r), reach.initial_stage);
      });
  }

  template <class Pass>
  void terms(const Stress& stress, Pass& pass) const {
    for (Index r : network_.downstream_order) {
      add_reach(stress, r, pass);
      add_outlets(stress, r, pass);
    }
  }

  // A reach's mode changes the flow to those below it, so the stream is routed again on the way.
  bool switch_modes(Conditions& conditions, const Stress& stress, std::span<double> state,
                    int round) const override {
    for (Index r = 0; r < entries; ++r)
      for (Index u = 0; u < count(declared.unknowns); ++u) state[stress.unknown(u, r)] = 0;
    RoutingPass pass(conditions, state, conditions.model.layout.heads);
    bool any = false;
    for (Index r : network_.downstream_order) {
      Mode& mode = conditions.modes[stress.mode(0, r)];
      if (is_storing(conditions, stress, r) && (round < sfr::kFreeRounds || !mode))
        at_bed(stress, r, pass, [&](Index cell) {
          wave_term(stress, r, cell, pass, [&](const Wave<double>& wave, auto&) {
            const bool crosses = crosses_in_step(wave, per_area(conditions, r));
            any |= std::exchange(mode, crosses) != crosses;
          });
        });
      add_reach(stress, r, pass);
      add_outlets(stress, r, pass);
    }
    return any;
  }

 private:
  bool is_storing(const Conditions& conditions, const Stress& stress, Index r) const {
    return stores_ && conditions.time.transient && is(stress, r, sfr::active);
  }
  double per_area(const Conditions& conditions, Index r) const {
    return network_.reaches[r].length / conditions.time.length;
  }
  template <class Term>
  InputOf<Term> conveyance(const Stress& stress, Index r, Term& term) const {
    return constant_ * std::sqrt(network_.reaches[r].slope) /
           term.input(stress.inputs[sfr::man], r);
  }

  // Calls visit(cell) with the cell that the reach leaks to, or with kNone.
  template <class Pass, class Visit>
  static void at_bed(const Stress& stress, Index r, Pass& pass, Visit visit) {
    if (stress.place(r) == kNone) return visit(kNone);
    pass.at_water_table(stress.place(r),
                        [&](Index cell) { visit(pass.conditions.active(cell) ? cell : kNone); });
  }

  // `x` opens with the reach's inflow and the head in its cell.
  template <class Term, class T = ScalarOf<Term>>
  ReachBalance<T> balance(const Stress& stress, Index r, Index cell, const auto& x,
                          Term& term) const {
    auto input = [&](sfr::Column column) { return term.input(stress.inputs[column], r); };
    const Reach& reach = network_.reaches[r];
    const auto& section = network_.sections[stress.setting(sfr::section, r)];
    const bool leaks = cell != kNone;
    return {.entering = x[0] + input(sfr::added),
            .rain = input(sfr::rainfall) * (reach.length * full_width(section)),
            .runoff = input(sfr::runoff),
            .evaporation = input(sfr::evaporation) * reach.length,
            .conductance = leaks ? T(input(sfr::rhk) * (reach.length / reach.bed_thickness)) : T(0),
            .head_over_bed = leaks ? std::max<T>(x[1] - reach.bed_top, -reach.bed_thickness) : T(0),
            .conveyance = conveyance(stress, r, term),
            .section = section};
  }

  // Calls formula(wave, term).
  template <class Pass, class Formula>
  void wave_term(const Stress& stress, Index r, Index cell, Pass& pass, Formula formula) const {
    auto own = [&](sfr::Unknown u) { return stress.unknown(u, r); };
    const std::array unknowns{own(sfr::inflow), cell, previous(own(sfr::entered)),
                              previous(own(sfr::outflow))};
    pass.term(unknowns, [&]<class Term>(const auto& x, Term& term) {
      formula(Wave<ScalarOf<Term>>::of(balance(stress, r, cell, x, term), x[2], x[3],
                                       per_area(pass.conditions, r),
                                       pass.conditions.modes[stress.mode(0, r)]),
              term);
    });
  }

  template <class Term, class T>
  void deliver(const Stress& stress, Index r, Index cell, const T& depth, const T& outflow,
               const T& leakage, Term& term) const {
    term.add(stress.unknown(sfr::outflow, r), outflow);
    term.add(stress.unknown(sfr::stage, r), depth + network_.reaches[r].bed_top);
    if (cell == kNone) return;
    term.add(cell, leakage);
    term.record(stress.account(r), leakage);
  }

  template <class Pass>
  void add_reach(const Stress& stress, Index r, Pass& pass) const {
    if (is_storing(pass.conditions, stress, r))
      return at_bed(stress, r, pass, [&](Index cell) { add_storing_reach(stress, r, cell, pass); });
    if (const Index kept = stores_ ? stress.unknown(sfr::entered, r) : kNone; kept != kNone)
      pass.term(std::array{previous(kept)},
                [&](const auto& x, auto& term) { term.add(kept, x[0]); });
    if (!is(stress, r, sfr::inactive))
      return at_bed(stress, r, pass, [&](Index cell) { add_steady_reach(stress, r, cell, pass); });
    pass.term(std::array<Index, 0>{}, [&](auto, auto& term) {
      term.add(stress.unknown(sfr::stage, r), network_.reaches[r].bed_top);
    });
  }

  template <class Pass>
  void add_storing_reach(const Stress& stress, Index r, Index cell, Pass& pass) const {
    wave_term(stress, r, cell, pass, [&](const auto& wave, auto& term) {
      const auto lower = wave.lower_depth(), depth = wave.middle_depth(lower);
      term.add(stress.unknown(sfr::entered, r), wave.reach.entering);
      deliver(stress, r, cell, depth, wave.channel().flow(lower), wave.reach.at(depth).leakage,
              term);
    });
  }

  template <class Pass>
  void add_steady_reach(const Stress& stress, Index r, Index cell, Pass& pass) const {
    const std::array unknowns{stress.unknown(sfr::inflow, r), cell};
    pass.term(unknowns, [&]<class Term>(const auto& x, Term& term) {
      using T = ScalarOf<Term>;
      const auto reach = balance(stress, r, cell, x, term);
      const bool simple = is(stress, r, sfr::simple);
      T depth = simple ? positive_part<T>(term.input(stress.inputs[sfr::given_stage], r) -
                                          network_.reaches[r].bed_top)
                       : balanced_depth(reach);
      auto flows = reach.at(depth);
      // A simple reach that cannot supply its leakage is dry, and loses all that enters it.
      if (simple && flows.outflow <= 0.0 &&
          reach.conductance * (depth - reach.head_over_bed) > 0.0 && depth > 0.0)
        flows.leakage = reach.at(depth = 0).outflow;
      deliver(stress, r, cell, depth, flows.outflow, flows.leakage, term);
    });
  }

  // Diversions take their part of the outflow in turn, and the other outlets share the rest.
  template <class Pass>
  void add_outlets(const Stress& stress, Index r, Pass& pass) const {
    const auto& outlets = network_.reaches[r].outlets;
    pass.term(
        std::array{stress.unknown(sfr::outflow, r)}, [&]<class Term>(const auto& x, Term& term) {
          using T = ScalarOf<Term>;
          auto share = [&](Index to) -> InputOf<Term> {
            return is(stress, to, sfr::inactive) ? 0 : term.input(stress.inputs[sfr::ustrf], to);
          };
          T left = x[0];
          InputOf<Term> shares = 0;
          for (const Outlet& outlet : outlets) {
            if (outlet.rule == Outlet::Rule::share) {
              shares = shares + share(outlet.reach);
              continue;
            }
            const T taken =
                outlet.diverted<T>(left, term.input(stress.inputs[sfr::diverted], outlet.reach));
            term.add(stress.unknown(sfr::inflow, outlet.reach), taken);
            left = left - taken;
          }
          for (const auto [to, rule] : outlets)
            if (rule == Outlet::Rule::share)
              term.add(stress.unknown(sfr::inflow, to),
                       shares > 0.0 ? left * (share(to) / shares) : T(0));
        });
  }

  Network network_;
  double constant_;  // of Manning's equation, for the model's units
  bool stores_;
};

const Registration<Streams> streams("sfr");

}  // namespace
}  // namespace aquifit
