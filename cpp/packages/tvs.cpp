// TVS. It replaces the storage properties of cells.
//
// A cell starts a step with the water that the properties of the step before gave it. What the new
// ones hold less at that head is released, unless DISABLE_STORAGE_CHANGE_INTEGRATION is set.
#include "aquifer/storage.hpp"
#include "packages/varying.hpp"
#include "system/package_of.hpp"

namespace aquifit {
namespace {

class VaryingStorage : public PackageOf<VaryingStorage> {
 public:
  static Declaration declare(const Outline&) {
    return {.inputs = {"ss", "sy"},
            .settings = {"has_ss", "has_sy"},
            .options = {"disable_storage_change_integration"},
            .budget = {},
            .alters_cells = true,
            .reads_step_before = true};
  }
  explicit VaryingStorage(Description& from)
      : integrates_(!from.option("disable_storage_change_integration")) {}

  void check(const Model&) const override {
    std::span<const Index> before;
    for_each_table([&](const Table& table) {
      require(std::ranges::mismatch(before, *table.place).in1 == before.end(),
              "a table of TVS must start with the cells of the one before");
      before = *table.place;
    });
  }

  void alter(Conditions& conditions, const Stress& stress) const override {
    replace_in_cells(conditions, stress, aquifer::ss);
  }

  template <class Pass>
  void terms(const Stress& stress, Pass& pass) const {
    const Conditions& conditions = pass.conditions;
    const bool changed = !stress.before || stress.before->table != stress.table;
    if (!integrates_ || !conditions.time.transient || !changed) return;
    for (Index i = 0; i < stress.size(); ++i)
      if (conditions.active(stress.place(i))) add_change(stress, i, pass);
  }

 private:
  template <class Pass>
  static void add_change(const Stress& stress, Index i, Pass& pass) {
    using namespace aquifer;
    const Conditions& conditions = pass.conditions;
    const Model& model = conditions.model;
    const Index cell = stress.place(i);
    pass.term(std::array{previous(cell)}, [&](const auto& x, auto& term) {
      auto add = [&](Store store, const auto& filling) {
        const Index property = ss + Index(store);
        const Stress* before = stress.before;
        const auto old = before && i < before->size() && before->setting(store, i)
                             ? term.input(before->inputs[store], i)
                             : term.input(conditions.initial_cells[property], cell);
        const auto lost = old - term.input(conditions.cells[property], cell);
        release(cell, store,
                lost * filling * (capacity(model, cell, store) / conditions.time.length), term);
      };
      if (!model.cells.convertible[cell]) return add(elastic, x[0]);
      const auto saturated = saturation(model, cell, x[0]);
      add(elastic, stored_pressure(model, cell, x[0], saturated));
      add(specific_yield, saturated);
    });
  }

  bool integrates_;
};

const Registration<VaryingStorage> varying_storage("tvs");

}  // namespace
}  // namespace aquifit
