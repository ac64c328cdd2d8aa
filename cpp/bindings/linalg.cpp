#include "bindings/convert.hpp"
#include "linalg/solver.hpp"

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

std::vector<double> matrix_of(const Pattern& pattern, py::handle matrix) {
  auto values = to_vector<double>(matrix);
  require(count(values) == pattern.slots(), "the values do not fit the pattern");
  return values;
}

// The solvers on their own, for the tests and the benchmarks.
template <class T>
Array<double> solve_directly(std::shared_ptr<Symbolic> symbolic, py::handle matrix,
                             const Array<double>& sides, bool transposed, int threads) {
  const auto values = matrix_of(*symbolic->pattern, matrix);
  require(sides.ndim() == 2 && sides.shape(0) == symbolic->size() && sides.shape(1) > 0,
          "the right-hand sides must be the columns of a matrix");
  const std::size_t given = sides.shape(1), width = whole_lines<T>(given);
  Array<double> result({sides.shape(0), sides.shape(1)});
  const double* in = sides.data();
  double* out = result.mutable_data();
  {
    py::gil_scoped_release released;
    Team team = interruptible(threads);
    Factor<T> factor(symbolic);
    factor.factorise(values, team);
    Buffer<T> block(symbolic->size() * width, 0);
    for (Index i = 0; i < symbolic->size(); ++i)
      std::copy_n(in + symbolic->unknown[i] * given, given, &block[i * width]);
    factor.solve_block(block, width, transposed);
    for (Index i = 0; i < symbolic->size(); ++i)
      std::copy_n(&block[i * width], given, out + symbolic->unknown[i] * given);
  }
  return result;
}

py::tuple solve_in_turn(std::shared_ptr<Pattern> pattern, std::shared_ptr<Symbolic> symbolic,
                        py::list matrices, py::handle side_array, double reduction, int threads) {
  const auto side = to_vector<double>(side_array);
  require(count(side) == pattern->size() && (!symbolic || symbolic->fits(*pattern)),
          "the system does not fit the pattern");
  Team team = interruptible(threads);
  LinearSolver solver(*pattern, symbolic, pattern->size(), team);
  py::list solutions;
  for (py::handle matrix : matrices) {
    const auto values = matrix_of(*pattern, matrix);
    std::vector<double> solution(side.size());
    {
      py::gil_scoped_release released;
      solver.set_matrix(values);
      require(solver.solve(side, solution, reduction), "the iteration did not converge");
    }
    solutions.append(to_array(solution));
  }
  return py::make_tuple(solutions, solver.renewals(), solver.applications());
}

}  // namespace

void bind_linalg(py::module_& module) {
  module.def("instructions", &instructions_name);

  py::class_<Pattern, std::shared_ptr<Pattern>>(module, "Pattern")
      .def(py::init(&make_pattern), "size"_a, "rows"_a, "columns"_a)
      .def_property_readonly("size", &Pattern::size)
      .def("widest_level", &Pattern::widest_level, py::call_guard<py::gil_scoped_release>())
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

  module.def("solve_in_double", &solve_directly<double>, "symbolic"_a.none(false), "values"_a,
             "sides"_a, "transposed"_a, "threads"_a);
  module.def("solve_in_single", &solve_directly<float>, "symbolic"_a.none(false), "values"_a,
             "sides"_a, "transposed"_a, "threads"_a);
  module.def("solve_in_turn", &solve_in_turn, "pattern"_a.none(false), "symbolic"_a, "matrices"_a,
             "side"_a, "reduction"_a, "threads"_a);
}

}  // namespace aquifit
