#include "bindings/convert.hpp"
#include "linalg/selected_inverse.hpp"
#include "linalg/solver.hpp"

namespace aquifit {
namespace {

std::shared_ptr<Pattern> make_pattern(Index size, py::handle rows, py::handle columns) {
  const auto row = to_vector<Index>(rows), column = to_vector<Index>(columns);
  require(row.size() == column.size(), "the rows and columns do not make a matrix");
  py::gil_scoped_release released;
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
                             const Array<double>& side_array, bool transposed, int threads) {
  const auto values = matrix_of(*symbolic->pattern, matrix);
  require(side_array.ndim() == 2 && side_array.shape(0) == symbolic->size() && side_array.size(),
          "the right-hand sides must be the columns of a matrix");
  const auto rhs = values_of(side_array);
  return computed({symbolic->size(), extent(side_array, 1)}, threads,
                  [&](std::span<double> solutions, Team& team) {
                    require_finite(rhs);
                    Factor<T> factor(symbolic);
                    factor.factorise(values, team);
                    factor.solve_columns(rhs, solutions, transposed);
                  });
}

py::tuple solve_in_turn(const Pattern& pattern, std::shared_ptr<Symbolic> symbolic,
                        py::list matrix_list, py::handle side_array, double reduction, int threads,
                        std::shared_ptr<Symbolic> reserve) {
  const auto rhs = to_vector<double>(side_array);
  require(count(rhs) == pattern.size() && (!symbolic || symbolic->fits(pattern)) &&
              (!reserve || reserve->fits(pattern)),
          "the system does not fit the pattern");
  require(reduction > 0 && reduction < 1, "the reduction must lie between 0 and 1");
  std::vector<std::vector<double>> matrices, solutions;
  for (py::handle matrix : matrix_list) matrices.push_back(matrix_of(pattern, matrix));
  const auto [renewals, applications] = without_gil(threads, [&](Team& team) {
    LinearSolver solver(pattern, symbolic, pattern.size(), team);
    if (reserve) solver.may_change([&] { return reserve; });
    for (const auto& matrix : matrices) {
      solver.set_matrix(matrix);
      require(solver.solve(rhs, solutions.emplace_back(rhs.size()), reduction),
              "the iteration did not converge");
    }
    return std::pair(solver.renewals(), solver.applications());
  });
  py::list found;
  for (const auto& solution : solutions) found.append(to_array(solution));
  return py::make_tuple(found, renewals, applications);
}

Array<double> diagonal_of_inverse(py::handle start, py::handle row, py::handle lower,
                                  py::handle pivot_array) {
  const SparseRows columns = to_sparse(start, row, lower);
  const auto pivots = to_vector<double>(pivot_array);
  return to_array(
      without_gil(1, [&](Team& team) { return inverse_diagonal(columns, pivots, team); }));
}

}  // namespace

void bind_linalg(py::module_& module) {
  module.def("instructions", &instructions_name);

  // Members are bound by reference, since pybind11 would take None for a null pointer.
  py::class_<Pattern, std::shared_ptr<Pattern>>(module, "Pattern")
      .def(py::init(&make_pattern), "size"_a, "rows"_a, "columns"_a)
      .def_property_readonly("size", [](const Pattern& p) { return p.size(); })
      .def(
          "widest_level", [](const Pattern& p) { return p.widest_level(); },
          py::call_guard<py::gil_scoped_release>())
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
             "rhs"_a, "transposed"_a, "threads"_a);
  module.def("solve_in_single", &solve_directly<float>, "symbolic"_a.none(false), "values"_a,
             "rhs"_a, "transposed"_a, "threads"_a);
  module.def("solve_in_turn", &solve_in_turn, "pattern"_a.none(false), "symbolic"_a, "matrices"_a,
             "rhs"_a, "reduction"_a, "threads"_a, "reserve"_a = py::none());
  module.def("inverse_diagonal", &diagonal_of_inverse, "start"_a, "row"_a, "lower"_a, "pivots"_a);
}

}  // namespace aquifit
