#include "bindings/convert.hpp"
#include "reduction/conductances.hpp"
#include "reduction/snapshots.hpp"
#include "reduction/step_matrix.hpp"
#include "reduction/stepping.hpp"

namespace aquifit {
namespace {

// Tall matrices are not copied.
Tall tall(const Array<double>& array) {
  require(array.ndim() == 2 && array.size() > 0, "a matrix needs rows and columns");
  require(array.shape(1) <= Tall::kWidest, "a matrix has too many columns");
  return {array.data(), extent(array, 0), extent(array, 1)};
}

Array<double> snapshots_of(const Run& run, py::handle end_array, py::handle change_array,
                           int threads) {
  const auto ends = to_indices(end_array, run.step_count()),
             changes = to_indices(change_array, run.step_count());
  for (const auto* steps : {&ends, &changes})
    require(std::ranges::adjacent_find(*steps, std::greater_equal{}) == steps->end(),
            "the steps must ascend");
  require(run.model->parameters > 0, "the model has no parameters");
  return computed(
      {run.model->unknowns(), count(ends), run.model->parameters + 1}, threads,
      [&](auto values, Team& team) { take_snapshots(run, ends, changes, values, team); });
}

Array<double> changes_of(const Run& run, py::handle step_array, int threads) {
  const auto steps = to_indices(step_array, run.step_count());
  return computed({run.model->unknowns(), count(steps)}, threads,
                  [&](auto values, Team& team) { take_changes(run, steps, values, team); });
}

Array<double> gram_of(const Array<double>& array, int threads) {
  const Tall matrix = tall(array);
  return computed({matrix.width, matrix.width}, threads, [&](auto values, Team& team) {
    gram(matrix, values, team);
    require_finite(values);  // which spares a pass over the far larger matrix
  });
}

Array<double> combined(const Array<double>& array, const Array<double>& weight_array, int threads) {
  const Tall matrix = tall(array), weights = tall(weight_array);
  require(weights.rows == matrix.width, "the weights do not fit the snapshots");
  return computed({matrix.rows, weights.width}, threads,
                  [&](auto values, Team& team) { combine(matrix, weights, values, team); });
}

Array<double> projected(py::handle first_array, py::handle row_array, py::handle start_array,
                        py::handle column_array, py::handle value_array,
                        const Array<double>& basis_array, int threads) {
  const Tall basis = tall(basis_array);
  const auto row = to_indices(row_array, basis.rows),
             first = to_indices(first_array, count(row) + 1);
  const SparseRows stored = to_sparse(start_array, column_array, value_array);
  stored.check(count(row), basis.rows);
  require(!first.empty() && std::ranges::is_sorted(first), "the matrices must be in order");
  return computed({count(first) - 1, basis.width, basis.width}, threads,
                  [&](auto values, Team& team) {
                    project_each(first, row, stored, basis, values, team);
                    require_finite(values);
                  });
}

Array<double> reduced_tangent(const Run& run, const Array<double>& basis_array, int threads) {
  const Tall basis = tall(basis_array);
  require(basis.rows == run.model->unknowns(), "the basis belongs to another model");
  return computed({run.step_count(), count(run.watched), run.model->parameters}, threads,
                  [&, given = values_of(basis_array)](auto values, Team& team) {
                    require_finite(given);
                    step_tangent(run, basis, values, team);
                  });
}

// In these two, a value that is not finite shows in the result. A trial may bring one, and their
// caller takes it for a failed run.
void step_dense_in_place(const Array<double>& carry_array, InPlace array) {
  const Tall carry = tall(carry_array);
  require(carry.rows == carry.width && array.ndim() == 2 && array.shape(1) == carry.width,
          "the matrix does not fit the steps");
  const auto values = mutable_values_of(array);
  py::gil_scoped_release released;
  step_dense(carry, values);
}

void step_modes_in_place(const Array<double>& decay_array, const Array<double>& gain_array,
                         InPlace array) {
  const Tall decay = tall(decay_array), gain = tall(gain_array);
  require(gain.rows == decay.rows && gain.width == decay.width && array.ndim() == 3 &&
              array.shape(0) == decay.rows && array.shape(2) == decay.width,
          "the arrays differ in their steps or modes");
  const auto values = mutable_values_of(array);
  py::gil_scoped_release released;
  step_modes(decay, gain, values);
}

std::unique_ptr<StepMatrix> make_step_matrix(std::shared_ptr<Pattern> pattern,
                                             std::shared_ptr<Symbolic> symbolic, py::handle matrix,
                                             int threads) {
  auto values = to_vector<double>(matrix);
  require(pattern->size() > 0 && count(values) == pattern->slots() &&
              (!symbolic || symbolic->fits(*pattern)),
          "the matrix does not fit the pattern");
  return without_gil(threads, [&](Team& team) {
    return std::make_unique<StepMatrix>(pattern, symbolic, std::move(values), team);
  });
}

bool solve_in_place(StepMatrix& self, InPlace array, int threads) {
  require(array.ndim() == 2 && array.shape(0) == self.size() && extent(array, 1) > 0,
          "the right-hand sides must be the columns of a matrix");
  const auto columns = mutable_values_of(array);
  return without_gil(threads, [&](Team& team) {
    require_finite(columns);
    return self.solve(columns, team);
  });
}

template <bool Slopes>
Array<double> conductances(const Conductances& self, py::handle chosen, py::handle at) {
  const auto connections = to_indices(chosen, count(self.model().connections));
  const auto parameters = to_vector<double>(at);
  require(count(parameters) == self.model().parameters, "wrong number of parameters");
  std::vector<py::ssize_t> shape{count(connections)};
  if (Slopes) shape.push_back(count(parameters));
  return computed(shape, 1, [&](std::span<double> values, Team&) {
    Slopes ? self.slopes(connections, parameters, values)
           : self.values(connections, parameters, values);
  });
}

}  // namespace

void bind_reduction(py::module_& module) {
  module.def("snapshots", &snapshots_of, "run"_a, "ends"_a, "changes"_a, "threads"_a);
  module.def("changes", &changes_of, "run"_a, "steps"_a, "threads"_a);
  module.def("gram", &gram_of, "snapshots"_a, "threads"_a);
  module.def("combine", &combined, "snapshots"_a, "weights"_a, "threads"_a);
  module.def("project", &projected, "first"_a, "row"_a, "start"_a, "column"_a, "value"_a, "basis"_a,
             "threads"_a);
  module.def("step_tangent", &reduced_tangent, "run"_a, "basis"_a, "threads"_a);
  module.def("step_dense", &step_dense_in_place, "carry"_a, "values"_a.noconvert());
  module.def("step_modes", &step_modes_in_place, "decay"_a, "gain"_a, "values"_a.noconvert());
  py::class_<StepMatrix>(module, "StepMatrix")
      .def(py::init(&make_step_matrix), "pattern"_a.none(false), "symbolic"_a, "values"_a,
           "threads"_a)
      .def("solve", &solve_in_place, "columns"_a.noconvert(), "threads"_a);
  py::class_<Conductances>(module, "Conductances")
      .def(py::init([](std::shared_ptr<Model> model) {
             py::gil_scoped_release released;
             return std::make_unique<Conductances>(model);
           }),
           "model"_a.none(false))
      .def("values", &conductances<false>, "connections"_a, "parameters"_a)
      .def("slopes", &conductances<true>, "connections"_a, "parameters"_a);
}

}  // namespace aquifit
