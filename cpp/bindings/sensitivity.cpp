#include <string>

#include "bindings/convert.hpp"
#include "sensitivity/jacobian.hpp"

namespace aquifit {
namespace {

Direction direction_named(const std::string& name) {
  if (name == "tangent") return Direction::tangent;
  if (name == "adjoint") return Direction::adjoint;
  require(name == "auto", "the sweep must be auto, tangent or adjoint");
  return Direction::cheaper;
}

py::tuple jacobian_of(const Run& run, Index outputs, py::handle output_array, py::handle step_array,
                      py::handle column_array, py::handle weight_array, const std::string& sweep,
                      std::shared_ptr<Symbolic> symbolic, double memory, double much_work,
                      double allowed_error, int threads) {
  const auto output = to_vector<Index>(output_array), step = to_vector<Index>(step_array);
  const auto column = to_vector<Index>(column_array);
  const auto weight = to_vector<double>(weight_array);
  require(outputs >= 0 && outputs < kMostItems, "the number of outputs is out of range");
  require(step.size() == output.size() && column.size() == output.size() &&
              weight.size() == output.size(),
          "the arrays of the samples differ in length");
  require(memory > 0 && much_work >= 0 && allowed_error >= 0,
          "a limit of the sweep is out of range");
  std::vector<Sample> samples;
  for (std::size_t i = 0; i < output.size(); ++i)
    samples.push_back({output[i], step[i], column[i], weight[i]});

  const SweepOptions options{direction_named(sweep), symbolic, memory, much_work, allowed_error};
  Method method{};
  const auto result = computed({outputs, run.model->parameters}, threads,
                               [&](std::span<double> values, Team& team) {
                                 method = jacobian(run, samples, outputs, options, team, values);
                               });
  const char* names[] = {"one at a time", "shifts", "blocks", "single blocks"};
  return py::make_tuple(result, names[static_cast<int>(method)]);
}

}  // namespace

void bind_sensitivity(py::module_& module) {
  module.def("jacobian", &jacobian_of, "run"_a, "outputs"_a, "output"_a, "step"_a, "column"_a,
             "weight"_a, "sweep"_a, "symbolic"_a, "memory"_a, "much_work"_a, "allowed_error"_a,
             "threads"_a);
}

}  // namespace aquifit
