#include "sensitivity/linearise.hpp"

#include <algorithm>

#include "flow/assemble.hpp"

namespace aquifit {
namespace {

// Differentiates each term by the properties it reads that have parameters. They take the places of
// a dual number in the order read, and a term that reads more is evaluated again for the rest.
class ParameterPass : public PlainPass {
  static constexpr int kPlaces = 2;
  using Scalar = Dual<kPlaces>;

 public:
  ParameterPass(const Conditions& conditions, std::span<const double> state,
                std::vector<Triplet>& forcing, std::vector<Triplet>& gauges)
      : PlainPass(conditions, state), forcing_(forcing), gauges_(gauges) {}

  template <std::size_t N, class Formula>
  void term(const std::array<Index, N>& unknowns, Formula formula) {
    const auto x = values(unknowns);
    int done = 0;
    do {
      next_ = -done;
      formula(x);
      done += kPlaces;
    } while (next_ > kPlaces);
  }
  Scalar property(const Field& field, Index i) {
    if (!field.varies(i)) return field[i];
    const int place = next_++;
    if (place < 0 || place >= kPlaces) return field[i];
    read_[place] = {&field, i};
    return Scalar::variable(field[i], place);
  }
  void add(Index, double) {}
  void add(Index row, const Scalar& q) {
    for_each_slope(q, [&](Index p, double slope) { forcing_.push_back({p, row, slope}); });
  }
  void record(const Account& account, const Scalar& q) {
    if (!account.gauges) return;
    account.gauges->for_each(account.entry, [&](Index g, double weight) {
      for_each_slope(q, [&](Index p, double slope) { gauges_.push_back({g, p, weight * slope}); });
    });
  }

 private:
  template <class Visit>
  void for_each_slope(const Scalar& q, Visit visit) const {
    for (int place = 0; place < std::min(next_, kPlaces); ++place) {
      if (q.slope[place] == 0) continue;
      const auto [field, i] = read_[place];
      field->for_each_slope(i, [&](Index p, double slope) { visit(p, q.slope[place] * slope); });
    }
  }

  std::vector<Triplet>&forcing_, &gauges_;
  std::array<std::pair<const Field*, Index>, kPlaces> read_{};
  int next_ = 0;
};

}  // namespace

void Lineariser::linearise(Index step, Linearisation& result) {
  const Model& model = *run_.model;
  const auto state = run_.state(step);
  conditions_.move_to(step, run_.state(step - 1), state);
  differentiate(conditions_, state, result.by_state);
  result.gauge_by_state = SparseRows(model.gauges, model.unknowns(), result.by_state.gauges);

  forcing_.clear();
  gauges_.clear();
  ParameterPass pass(conditions_, state, forcing_, gauges_);
  assemble(conditions_, pass);
  result.forcing = SparseRows(model.parameters, model.unknowns(), forcing_);
  result.gauge_by_parameter = SparseRows(model.gauges, model.parameters, gauges_);
}

std::vector<Index> first_steps(const Model& model) {
  std::vector<Index> first(model.parameters, count(model.steps));
  auto note = [&](const Property& property, Index step) {
    if (!property.weights) return;
    for (Index p : property.weights->column) first[p] = std::min(first[p], step);
  };
  const Cells& cells = model.cells;
  for (const Property* property : {&cells.k, &cells.k22, &cells.k33, &cells.ss, &cells.sy})
    note(*property, 0);
  for (const Package& package : model.packages)
    for (Index step = 0; step < count(package.tables); ++step)
      if (step == 0 || package.tables[step] != package.tables[step - 1])
        for (const Property& column : package.tables[step]->columns) note(column, step);
  return first;
}

}  // namespace aquifit
