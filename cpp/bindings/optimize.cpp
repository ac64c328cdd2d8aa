#include <string>

#include "bindings/convert.hpp"
#include "optimize/false_position.hpp"
#include "optimize/secant.hpp"

namespace aquifit {
namespace {

py::tuple update_in_place(InPlace model, py::handle step_array, py::handle metric_array,
                          py::handle change_array, py::handle residual_array,
                          py::handle gradient_array, py::handle table_array, py::handle row_array,
                          py::handle column_array, int threads) {
  const auto step = to_vector<double>(step_array), metric = to_vector<double>(metric_array);
  const auto change = to_vector<double>(change_array);
  const auto residuals = to_vector<double>(residual_array);
  const auto gradient = to_vector<double>(gradient_array);
  const auto table = to_vector<Index>(table_array), row = to_vector<Index>(row_array);
  const auto column = to_vector<Index>(column_array);
  require(model.ndim() == 2 && model.shape(0) == count(change) && model.shape(1) == count(step) &&
              metric.size() == step.size(),
          "the step and the change do not fit the matrix");
  require((residuals.empty() && gradient.empty()) ||
              (residuals.size() == change.size() && gradient.size() == step.size()),
          "the residuals and the gradient do not fit the matrix");
  for (const auto* places : {&table, &row, &column})
    require(places->size() == change.size() && all_within(*places, 0, count(change)),
            "each observation needs a place in a table");

  const auto values = mutable_values_of(model);
  const LowRank added = without_gil(threads, [&](Team& team) {
    return update_secant(values, {step, metric, change, residuals, gradient}, {table, row, column},
                         team);
  });
  auto rows = [](const auto& v) {
    return py::make_tuple(to_array(v[0]), to_array(v[1]), to_array(v[2]));
  };
  return py::make_tuple(rows(added.left), rows(added.right), to_array(added.rank));
}

Brackets make_brackets(py::handle lower, py::handle upper, py::handle at_lower, py::handle at_upper,
                       py::handle weights, const py::sequence& names, bool safeguard) {
  const std::vector<std::string> known{"objective", "anderson-bjorck", "illinois", "plain", "rank"};
  std::vector<Rule> rules;
  for (const auto& name : names) {
    const auto found = std::ranges::find(known, name.cast<std::string>());
    require(found != known.end(), "a rule is unknown");
    rules.push_back(static_cast<Rule>(found - known.begin()));
  }
  return {to_vector<double>(lower),
          to_vector<double>(upper),
          to_vector<double>(at_lower),
          to_vector<double>(at_upper),
          to_vector<double>(weights),
          rules,
          safeguard};
}

}  // namespace

void bind_optimize(py::module_& module) {
  module.def("update_secant", &update_in_place, "model"_a.noconvert(), "step"_a, "metric"_a,
             "change"_a, "residuals"_a, "gradient"_a, "table"_a, "row"_a, "column"_a, "threads"_a);
  py::class_<Brackets>(module, "Brackets")
      .def(py::init(&make_brackets), "lower"_a, "upper"_a, "at_lower"_a, "at_upper"_a, "weights"_a,
           "rules"_a, "safeguard"_a)
      .def(
          "propose", [](Brackets& self, double ratio) { return to_array(self.propose(ratio)); },
          "objective_ratio"_a)
      .def(
          "update",
          [](Brackets& self, py::handle values) { self.update(to_vector<double>(values)); },
          "values"_a)
      .def_property_readonly("widths",
                             [](const Brackets& self) { return to_array(self.widths()); });
}

}  // namespace aquifit
