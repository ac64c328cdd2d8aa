#include "reduction/conductances.hpp"

#include <cmath>

#include "flow/terms/connection.hpp"
#include "support/require.hpp"

namespace aquifit {
namespace {

// Applies the multipliers to each property as it is read.
struct ValuePass {
  double property(const Field& field, Index i) const {
    if (!field.varies(i) || field[i] == 0) return field[i];
    double change = 0;
    field.for_each_slope(i, [&](Index p, double slope) { change += slope * parameters[p]; });
    return field[i] * std::exp(change / field[i]);
  }

  std::span<const double> parameters;
};

// Differentiates by one of the properties, in the order read.
struct SlopePass {
  Dual<1> property(const Field& field, Index i) {
    const double value = plain.property(field, i);
    if (!field.varies(i) || field[i] == 0 || read++ != chosen) return value;
    its_field = &field;
    its_entry = i;
    factor = value / field[i];
    return Dual<1>::variable(value, 0);
  }

  ValuePass plain;
  int chosen, read = 0;
  const Field* its_field = nullptr;
  Index its_entry = 0;
  double factor = 0;
};

}  // namespace

Conductances::Conductances(std::shared_ptr<const Model> model)
    : model_(std::move(model)), conditions_(*model_, std::vector<double>(model_->parameters, 0)) {
  require(!model_->is_soil(), "the conductances of soil are not constant");
  conditions_.move_to(0, model_->cells.initial_head, model_->cells.initial_head);
}

void Conductances::values(std::span<const Index> connections, std::span<const double> parameters,
                          std::span<double> result) const {
  const ValuePass pass{parameters};
  for (std::size_t i = 0; i < connections.size(); ++i)
    result[i] = saturated_conductance(conditions_, connections[i], pass);
}

void Conductances::slopes(std::span<const Index> connections, std::span<const double> parameters,
                          std::span<double> result) const {
  std::ranges::fill(result, 0.0);
  for (std::size_t i = 0; i < connections.size(); ++i)
    for (int chosen = 0;; ++chosen) {
      SlopePass pass{{parameters}, chosen};
      const double by_property = saturated_conductance(conditions_, connections[i], pass).slope[0];
      if (!pass.its_field) break;
      pass.its_field->for_each_slope(pass.its_entry, [&](Index p, double slope) {
        result[i * parameters.size() + p] += by_property * pass.factor * slope;
      });
    }
}

}  // namespace aquifit
