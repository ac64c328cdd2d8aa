#include "bindings/convert.hpp"
#include "linalg/factor.hpp"

namespace aquifit {
namespace {

using namespace pybind11::literals;

std::shared_ptr<Pattern> make_pattern(Index size, py::handle rows, py::handle columns) {
  const auto row = to_vector<Index>(rows), column = to_vector<Index>(columns);
  require(size > 0 && row.size() == column.size(), "the rows and columns do not make a matrix");
  std::vector<Edge> edges;
  for (std::size_t i = 0; i < row.size(); ++i) edges.emplace_back(row[i], column[i]);
  return std::make_shared<Pattern>(size, edges);
}

std::unique_ptr<Factor> make_factor(std::shared_ptr<Symbolic> symbolic, py::handle matrix) {
  const auto values = to_vector<double>(matrix);
  require(count(values) == symbolic->pattern->slots(), "the values do not fit the pattern");
  py::gil_scoped_release released;
  auto factor = std::make_unique<Factor>(symbolic);
  factor->factorise(values);
  return factor;
}

Array<double> solve(const Factor& factor, const Array<double>& sides, bool transposed) {
  const Symbolic& symbolic = factor.symbolic();
  require(sides.ndim() == 2 && sides.shape(0) == symbolic.size() && sides.shape(1) > 0,
          "the right-hand sides must be the columns of a matrix");
  const std::size_t given = sides.shape(1), width = given == 1 ? 1 : whole_lines<double>(given);
  Array<double> result({sides.shape(0), sides.shape(1)});
  const double* in = sides.data();
  double* out = result.mutable_data();
  {
    py::gil_scoped_release released;
    AlignedVector<double> block(symbolic.size() * width, 0);
    for (Index i = 0; i < symbolic.size(); ++i)
      std::copy_n(in + symbolic.unknown[i] * given, given, &block[i * width]);
    factor.solve_block(block, width, transposed);
    for (Index i = 0; i < symbolic.size(); ++i)
      std::copy_n(&block[i * width], given, out + symbolic.unknown[i] * given);
  }
  return result;
}

}  // namespace

void bind_linalg(py::module_& module) {
  module.def("instructions", &instructions_name);

  py::class_<Pattern, std::shared_ptr<Pattern>>(module, "Pattern")
      .def(py::init(&make_pattern), "size"_a, "rows"_a, "columns"_a)
      .def_property_readonly("indptr", [](const Pattern& p) { return to_array(p.start); })
      .def_property_readonly("indices", [](const Pattern& p) { return to_array(p.column); });

  py::class_<Symbolic, std::shared_ptr<Symbolic>>(module, "Symbolic")
      .def(py::init([](std::shared_ptr<Pattern> pattern, py::handle order) {
             const auto unknowns = to_vector<Index>(order);
             py::gil_scoped_release released;
             return std::make_shared<Symbolic>(pattern, unknowns);
           }),
           "pattern"_a.none(false), "order"_a)
      .def_readonly("factor_size", &Symbolic::factor_size);

  py::class_<Factor>(module, "Factor")
      .def(py::init(&make_factor), "symbolic"_a.none(false), "values"_a)
      .def("solve", &solve, "sides"_a, "transposed"_a = false);
}

}  // namespace aquifit
