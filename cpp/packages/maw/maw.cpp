// MAW. A well's head balances its screens, its pump, what flows over its rim, and its storage.
//
// With HEAD_LIMIT, the pump takes no more than the *potential* rate: what the well would give at
// that head. This is a second unknown.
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
// MODFLOW takes a flowing well to have been full to its rim at the start of a step: where
// `remembers` is 0, `old_level` stands for the head.
enum Setting { status, has_limit, remembers, old_level };
enum Unknown { head, potential };
enum Status { constant = -1, inactive, active };

bool is(const Stress& stress, Index well, Status wanted) {
  return stress.setting(status, well) == +wanted;
}

bool is_limited(const Stress& stress, Index well) {
  return is(stress, well, active) && stress.setting(has_limit, well) != 0;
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
  // How far the water rises in the step, to this head. It stands no higher than the rim.
  T rise(const T& before, const T& now) const {
    const T level = (*this)[rim_conductance] > 0.0 ? std::min(now, (*this)[rim]) : now;
    return level - (stress.setting(remembers, well) ? before : T(stress.setting(old_level, well)));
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
  static Declaration declare(const Outline&) {
    return {.inputs = {"rate", "well_head", "pump_elevation", "scaling_length", "head_limit", "rim",
                       "rim_conductance", "rim_length"},
            .settings = {"status", "has_limit", "remembers", "old_level"},
            .options = {"no_well_storage", "flow_correction"},
            .unknowns = {{"head", Unknown::head}, {"potential", Unknown::derived}}};
  }

  explicit MultiAquiferWells(Description& from)
      : stores_(!from.option("no_well_storage")), corrects_(from.option("flow_correction")) {
    const auto radius = from.take<double>("radius", from.entries);
    const auto start = from.take<double>("initial_head", from.entries);
    const auto equation = from.take<std::string>("equation", from.entries);
    for (Index w = 0; w < from.entries; ++w)
      wells_.push_back({radius[w], start[w],
                        Well::Equation(choice(
                            equation[w], {"specified", "thiem", "skin", "cumulative", "mean"}))});
    const auto well = from.take<Index>("well"), cell = from.take<Index>("cell", count(well));
    auto of_screens = [&](const char* name) { return from.take<double>(name, count(well)); };
    const auto top = of_screens("top"), bottom = of_screens("bottom");
    const auto skin_k = of_screens("skin_k"), skin_radius = of_screens("skin_radius");
    for (Index s = 0; s < count(well); ++s)
      screens_.push_back({well[s], cell[s], top[s], bottom[s], skin_k[s], skin_radius[s]});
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
      pass.term(std::array<Index, 0>{}, [&](auto, auto& term) {
        term.add(stress.unknown(maw::head, w), wells_[w].initial_head);
      });
  }

  template <class Pass>
  void terms(const Stress& stress, Pass& pass) const {
    // Only the potential rates follow from the heads.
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
    const TimeStep& time = pass.conditions.time;
    const double area = std::numbers::pi * wells_[w].radius * wells_[w].radius;
    const double storage = stores_ && time.transient ? area / time.length : 0;
    const Index head = stress.unknown(maw::head, w), potential = stress.unknown(maw::potential, w);
    // The sign of the storage in the potential rate is MODFLOW's.
    if (maw::is_limited(stress, w))
      pass.term(std::array{previous(head)}, [&]<class Term>(const auto& x, Term& term) {
        const maw::Casing<Term> well{stress, w, term};
        const auto limit = well[maw::head_limit];
        term.add(potential, storage * well.rise(x[0], limit) - well.overflow(limit));
      });
    pass.term(
        std::array{head, previous(head), potential}, [&]<class Term>(const auto& x, Term& term) {
          const maw::Casing<Term> well{stress, w, term};
          if (is(stress, w, maw::constant)) return term.add(head, well[maw::well_head] - x[0]);
          if (!is(stress, w, maw::active)) return term.add(head, x[1] - x[0]);
          term.add(head,
                   well.pumped(x[0], x[2]) - well.overflow(x[0]) - storage * well.rise(x[1], x[0]));
        });
  }

  std::vector<Well> wells_;
  std::vector<Screen> screens_;
  bool stores_, corrects_;
};

const Registration<MultiAquiferWells> multi_aquifer_wells("maw");

}  // namespace
}  // namespace aquifit
