// MAW. A well's head balances its screens, its pump, what flows over its rim, and its storage.
//
// With HEAD_LIMIT, the pump takes no more than the *potential* rate: what the well would give at
// that head. This is a second unknown. With FLOWING_WELLS there are two more: the level of the
// water that the well stores, which stays at the rim while it flows, and whether it flows, as 0
// or 1.
#include "aquifer/fixed_head.hpp"
#include "packages/maw/screen.hpp"
#include "system/package_of.hpp"

namespace aquifit {
namespace {
namespace maw {

// A negative scaling_length is no RATE_SCALING.
enum Column {
  rate,
  well_head,
  pump_elevation,
  scaling_length,
  head_limit,
  rim,
  rim_conductance,
  rim_length
};
enum Setting { status, has_limit };
enum Unknown { head, potential, stored, flowing };
enum Status { constant = -1, inactive, active };

bool is(const Stress& stress, Index well, Status wanted) {
  return stress.setting(status, well) == +wanted;
}

bool is_limited(const Stress& stress, Index well) {
  return is(stress, well, active) && stress.setting(has_limit, well) != 0;
}

// The depth of water in a well. In the Newton formulation a parabola rounds its corner.
template <class T>
T depth(const Model& model, const Well& well, const T& level) {
  const T over = level - well.bottom;
  const double half = model.rounding / 2;
  if (over <= -half) return 0;
  return over >= half ? over : (over + half) * (over + half) / (4 * half);
}

// The formulas of one well, within a term.
template <class Term>
struct Casing {
  using T = ScalarOf<Term>;
  T operator[](Column column) const { return term.input(stress.inputs[column], well); }

  T overflow(const T& level) const {
    const T over = level - (*this)[rim];
    return (*this)[rim_conductance] * smooth_step(over, (*this)[rim_length]) * over;
  }
  T level(const T& at_head) const {
    return (*this)[rim_conductance] > 0.0 ? std::min(at_head, (*this)[rim]) : at_head;
  }
  // If the rim of a well that flows loses its conductance, MODFLOW goes on taking it for flowing.
  bool is_stuck(const T& flowed) const { return (*this)[rim_conductance] <= 0.0 && flowed > 0.5; }
  bool flows(const T& at_head, const T& flowed) const {
    return is_stuck(flowed) || level(at_head) < at_head;
  }
  T pumped(const T& level, const T& most) const {
    const T asked = (*this)[rate];
    if (is_limited(stress, well))
      return asked < 0.0 ? std::clamp<T>(-most, asked, 0) : std::clamp<T>(-most, 0, asked);
    const T length = (*this)[scaling_length];
    if (length < 0.0) return asked;
    const T share = smooth_step(level - (*this)[pump_elevation], length);
    return asked * (asked < 0.0 ? share : 1 - share);
  }

  const Stress& stress;
  Index well;
  Term& term;
};

}  // namespace maw

class MultiAquiferWells : public PackageOf<MultiAquiferWells> {
 public:
  static Declaration declare(const Outline& outline) {
    std::vector<Unknown> unknowns{{"head", Unknown::head}, {"potential", Unknown::derived}};
    if (outline.option("flowing_wells"))
      unknowns.insert(unknowns.end(),
                      {{"stored", Unknown::derived}, {"flowing", Unknown::derived}});
    return {.inputs = {"rate", "well_head", "pump_elevation", "scaling_length", "head_limit", "rim",
                       "rim_conductance", "rim_length"},
            .settings = {"status", "has_limit"},
            .options = {"no_well_storage", "flow_correction", "flowing_wells"},
            .unknowns = unknowns};
  }

  explicit MultiAquiferWells(Description& from)
      : stores_(!from.option("no_well_storage")),
        corrects_(from.option("flow_correction")),
        flows_(from.option("flowing_wells")) {
    const auto floor = from.take<double>("floor", from.entries);
    const auto radius = from.take<double>("radius", from.entries);
    const auto start = from.take<double>("initial_head", from.entries);
    const auto equation = from.take<std::string>("equation", from.entries);
    for (Index w = 0; w < from.entries; ++w)
      wells_.push_back({radius[w], floor[w], start[w],
                        Well::Equation(choice(
                            equation[w], {"specified", "thiem", "skin", "cumulative", "mean"}))});
    const auto well = from.take<Index>("well"), cell = from.take<Index>("cell", count(well));
    auto of_screens = [&](const char* name) { return from.take<double>(name, count(well)); };
    const auto top = of_screens("top"), bottom = of_screens("bottom");
    const auto skin_k = of_screens("skin_k"), skin_radius = of_screens("skin_radius");
    const auto stretch = of_screens("stretch");
    for (Index s = 0; s < count(well); ++s)
      screens_.push_back(
          {well[s], cell[s], top[s], bottom[s], skin_k[s], skin_radius[s], stretch[s]});
  }

  void check(const Model& model) const override {
    for (const Screen& screen : screens_)
      require(screen.well >= 0 && screen.well < entries && screen.cell >= 0 &&
                  screen.cell < model.cell_count(),
              "a screen has no well, or no cell");
  }

  void settle(const Conditions&, const Stress& stress, std::span<double> state) const override {
    for (Index w = 0; w < entries; ++w)
      if (is(stress, w, maw::constant))
        state[stress.unknown(maw::head, w)] =
            WithoutDerivatives::input(stress.inputs[maw::well_head], w);
  }

  template <class Pass>
  void start(const Stress& stress, Pass& pass) const {
    for (Index w = 0; w < entries; ++w)
      pass.term(std::array<Index, 0>{}, [&]<class Term>(auto, Term& term) {
        const double start = wells_[w].initial_head;
        term.add(stress.unknown(maw::head, w), start);
        if (!flows_) return;
        const auto level = maw::Casing<Term>{stress, w, term}.level(start);
        term.add(stress.unknown(maw::stored, w), is(stress, w, maw::inactive) ? start : level);
      });
  }

  template <class Pass>
  void terms(const Stress& stress, Pass& pass) const {
    // Of what a screen adds to, only a potential rate follows from the heads.
    constexpr bool routing = std::is_same_v<Pass, RoutingPass>;
    for (const Screen& screen : screens_)
      if (routing ? maw::is_limited(stress, screen.well) : !is(stress, screen.well, maw::inactive))
        add_screen(stress, screen, pass);
    for (Index w = 0; w < entries; ++w) add_casing(stress, w, pass);
  }

 private:
  template <class Pass>
  void add_screen(const Stress& stress, const Screen& screen, Pass& pass) const {
    const Conditions& conditions = pass.conditions;
    if (conditions.status[screen.cell] == Status::dry) return;
    const Index w = screen.well, head = stress.unknown(maw::head, w);
    pass.term(std::array{head, screen.cell}, [&]<class Term>(const auto& x, Term& term) {
      using T = ScalarOf<Term>;
      const T inside = x[0], outside = head_of(conditions, screen.cell, x[1], term);
      const T conductance =
          screen_conductance(conditions, wells_[w], screen, inside, outside, term);
      if (maw::is_limited(stress, w)) {
        const T limit = std::max<T>(term.input(stress.inputs[maw::head_limit], w), screen.bottom);
        term.add(stress.unknown(maw::potential, w),
                 conductance * (std::max<T>(outside, screen.bottom) - limit));
      }
      const T q = conductance *
                  screen_head_difference(conditions.model, corrects_, screen, inside, outside);
      if (is(stress, w, maw::active)) term.add(head, q);
      if (!conditions.active(screen.cell)) return;
      term.add(screen.cell, -q);
      term.record(stress.account(w), -q);
    });
  }

  template <class Pass>
  void add_casing(const Stress& stress, Index w, Pass& pass) const {
    const Model& model = pass.conditions.model;
    const TimeStep& time = pass.conditions.time;
    const double area = std::numbers::pi * wells_[w].radius * wells_[w].radius;
    const double storage = stores_ && time.transient ? area / time.length : 0;
    const Index head = stress.unknown(maw::head, w), potential = stress.unknown(maw::potential, w);
    const Index stored = flows_ ? stress.unknown(maw::stored, w) : head;
    const Index flowing = flows_ ? stress.unknown(maw::flowing, w) : kNone;
    const Index flowed = flows_ ? previous(flowing) : kNone;
    // The potential rate is MODFLOW's: nothing flows over the rim, and storage has this sign and no
    // bottom.
    if (maw::is_limited(stress, w))
      pass.term(std::array{previous(stored), flowed}, [&]<class Term>(const auto& x, Term& term) {
        const maw::Casing<Term> well{stress, w, term};
        const bool stuck = well.is_stuck(x[1]);
        term.add(potential, storage * (well[stuck ? maw::rim : maw::head_limit] - x[0]));
      });
    pass.term(std::array{head, previous(head), potential, previous(stored), flowed},
              [&]<class Term>(const auto& x, Term& term) {
                const maw::Casing<Term> well{stress, w, term};
                const bool off = is(stress, w, maw::inactive);
                if (flows_) {
                  term.add(stored, off ? x[3] : well.level(x[0]));
                  term.add(flowing, double(off ? x[4] > 0.5 : well.flows(x[0], x[4])));
                }
                if (is(stress, w, maw::constant))
                  return term.add(head, well[maw::well_head] - x[0]);
                if (off) return term.add(head, x[1] - x[0]);
                const auto rise = well.flows(x[0], x[4]) ? well[maw::rim] - x[3]
                                                         : maw::depth(model, wells_[w], x[0]) -
                                                               maw::depth(model, wells_[w], x[3]);
                term.add(head, well.pumped(x[0], x[2]) - well.overflow(x[0]) - storage * rise);
              });
  }

  std::vector<Well> wells_;
  std::vector<Screen> screens_;
  bool stores_, corrects_, flows_;
};

const Registration<MultiAquiferWells> multi_aquifer_wells("maw");

}  // namespace
}  // namespace aquifit
