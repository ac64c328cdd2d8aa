#include "reduction/conductances.hpp"

#include <cmath>

#include "aquifer/connection.hpp"
#include "support/require.hpp"

namespace aquifit {
namespace {

// Applies the multipliers to each input as it is read.
struct ValueTerm {
  double input(const Input& from, Index i) const {
    const double base = WithoutDerivatives::input(from, i);
    if (!from.varies(i) || base == 0) return base;
    double change = 0;
    from.for_each_slope(i, [&](Index p, double slope) { change += slope * parameters[p]; });
    return base * std::exp(change / base);
  }

  std::span<const double> parameters;
};

// Differentiates by one of the inputs, in the order read.
struct SlopeTerm {
  Dual<1> input(const Input& from, Index i) {
    const double base = WithoutDerivatives::input(from, i), value = plain.input(from, i);
    if (!from.varies(i) || base == 0 || read++ != chosen) return value;
    its_input = &from;
    its_entry = i;
    factor = value / base;
    return Dual<1>::variable(value, 0);
  }

  ValueTerm plain;
  int chosen, read = 0;
  const Input* its_input = nullptr;
  Index its_entry = 0;
  double factor = 0;
};

}  // namespace

Conductances::Conductances(std::shared_ptr<const Model> model)
    : model_(std::move(model)), conditions_(*model_, std::vector<double>(model_->parameters, 0)) {
  require(model_->medium == &aquifer_medium(), "the conductances of soil are not constant");
  conditions_.move_to({model_->steps[0], 0, kNone}, model_->cells.initial_head,
                      model_->cells.initial_head);
}

void Conductances::values(std::span<const Index> connections, std::span<const double> parameters,
                          std::span<double> result) const {
  const ValueTerm term{parameters};
  for (std::size_t i = 0; i < connections.size(); ++i)
    result[i] = saturated_conductance(conditions_, connections[i], term);
}

void Conductances::slopes(std::span<const Index> connections, std::span<const double> parameters,
                          std::span<double> result) const {
  std::ranges::fill(result, 0.0);
  for (std::size_t i = 0; i < connections.size(); ++i)
    for (int chosen = 0;; ++chosen) {
      SlopeTerm term{{parameters}, chosen};
      const double by_input = saturated_conductance(conditions_, connections[i], term).slope[0];
      if (!term.its_input) break;
      term.its_input->for_each_slope(term.its_entry, [&](Index p, double slope) {
        result[i * parameters.size() + p] += by_input * term.factor * slope;
      });
    }
}

}  // namespace aquifit
