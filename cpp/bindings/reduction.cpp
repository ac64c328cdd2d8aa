#include "bindings/convert.hpp"
#include "reduction/conductances.hpp"
#include "reduction/snapshots.hpp"
#include "reduction/stepping.hpp"

namespace aquifit {
namespace {

using namespace pybind11::literals;

// Tall matrices are not copied. A value that is not finite shows in the result.
Tall tall(const Array<double>& array) {
  require(array.ndim() == 2 && array.size() > 0, "a matrix needs rows and columns");
  return {array.data(), Index(array.shape(0)), Index(array.shape(1))};
}

std::vector<Index> indices(py::handle array, Index end) {
  auto values = to_vector<Index>(array);
  require(std::ranges::all_of(values, [&](Index i) { return i >= 0 && i < end; }),
          "an index is out of range");
  return values;
}

// Returns an array that work(values, team) has filled, without the GIL.
template <class Work>
Array<double> computed(std::vector<py::ssize_t> shape, int threads, Work work) {
  Array<double> result(shape);
  const std::span<double> values(result.mutable_data(), result.size());
  {
    py::gil_scoped_release released;
    Team team = interruptible(threads);
    work(values, team);
  }
  return result;
}

Array<double> snapshots(const Run& run, py::handle end_array, py::handle change_array,
                        int threads) {
  const auto ends = indices(end_array, run.steps), changes = indices(change_array, run.steps);
  for (const auto* steps : {&ends, &changes})
    require(std::ranges::adjacent_find(*steps, std::greater_equal{}) == steps->end(),
            "the steps must ascend");
  require(run.model->parameters > 0, "the model has no parameters");
  return computed(
      {run.model->unknowns(), count(ends), run.model->parameters + 1}, threads,
      [&](auto values, Team& team) { take_snapshots(run, ends, changes, values, team); });
}

Array<double> changes_of(const Run& run, py::handle step_array, int threads) {
  const auto steps = indices(step_array, run.steps);
  return computed({run.model->unknowns(), count(steps)}, threads,
                  [&](auto values, Team& team) { take_changes(run, steps, values, team); });
}

Array<double> gram_of(const Array<double>& array, int threads) {
  const Tall matrix = tall(array);
  return computed({matrix.width, matrix.width}, threads,
                  [&](auto values, Team& team) { gram(matrix, values, team); });
}

Array<double> combined(const Array<double>& array, const Array<double>& weight_array, int threads) {
  const Tall matrix = tall(array), weights = tall(weight_array);
  require(weights.rows == matrix.width, "the weights do not fit the snapshots");
  return computed({matrix.rows, weights.width}, threads,
                  [&](auto values, Team& team) { combine(matrix, weights, values, team); });
}

// Symmetric matrices, one under the other. `first` gives the first stored row of each, and `row`
// the row of its matrix that each stored one is.
Array<double> projected(py::handle first_array, py::handle row_array, py::handle start_array,
                        py::handle column_array, py::handle value_array,
                        const Array<double>& basis_array, int threads) {
  const Tall basis = tall(basis_array);
  const auto row = indices(row_array, basis.rows), first = indices(first_array, count(row) + 1);
  SparseRows stored;
  stored.start = to_vector<Index>(start_array);
  stored.column = to_vector<Index>(column_array);
  stored.value = to_vector<double>(value_array);
  stored.check(count(row), basis.rows);
  require(!first.empty() && std::ranges::is_sorted(first), "the matrices must be in order");
  const std::size_t each = std::size_t(basis.width) * basis.width;
  return computed({count(first) - 1, basis.width, basis.width}, threads, [&](auto out, Team& team) {
    for (Index k = 0; k + 1 < count(first); ++k) {
      const Index rows = first[k + 1] - first[k];
      const Operator matrix{std::span(row).subspan(first[k], rows),
                            std::span(stored.start).subspan(first[k], rows + 1), stored.column,
                            stored.value, true};
      project(matrix, basis, out.subspan(k * each, each), team);
    }
  });
}

Array<double> tangent(const Run& run, const Array<double>& basis_array, int threads) {
  const Tall basis = tall(basis_array);
  require(basis.rows == run.model->unknowns(), "the basis belongs to another model");
  return computed({run.steps, count(run.watched), run.model->parameters}, threads,
                  [&](auto values, Team& team) { step_tangent(run, basis, values, team); });
}

void dense(const Array<double>& carry_array, Array<double> array) {
  const Tall carry = tall(carry_array);
  require(carry.rows == carry.width && tall(array).width == carry.width,
          "the matrix does not fit the steps");
  const std::span<double> values(array.mutable_data(), array.size());
  py::gil_scoped_release released;
  step_dense(carry, values);
}

void modes(const Array<double>& decay_array, const Array<double>& gain_array, Array<double> array) {
  const Tall decay = tall(decay_array), gain = tall(gain_array);
  require(gain.rows == decay.rows && gain.width == decay.width && array.ndim() == 3 &&
              array.shape(0) == decay.rows && array.shape(2) == decay.width,
          "the arrays differ in their steps or modes");
  const std::span<double> values(array.mutable_data(), array.size());
  py::gil_scoped_release released;
  step_modes(decay, gain, values);
}

template <bool Slopes>
Array<double> conductances(const Conductances& self, py::handle chosen, py::handle at) {
  const auto connections = indices(chosen, count(self.model().connections));
  const auto parameters = to_vector<double>(at);
  require(count(parameters) == self.model().parameters, "wrong number of parameters");
  std::vector<py::ssize_t> shape{count(connections)};
  if (Slopes) shape.push_back(count(parameters));
  return computed(shape, 1, [&](std::span<double> values, Team&) {
    for (std::size_t i = 0, size = parameters.size(); i < connections.size(); ++i) {
      if constexpr (Slopes)
        self.slopes(connections[i], parameters, values.subspan(i * size, size));
      else
        values[i] = self.value(connections[i], parameters);
    }
  });
}

}  // namespace

void bind_reduction(py::module_& module) {
  module.def("snapshots", &snapshots, "run"_a, "ends"_a, "changes"_a, "threads"_a);
  module.def("changes", &changes_of, "run"_a, "steps"_a, "threads"_a);
  module.def("gram", &gram_of, "snapshots"_a, "threads"_a);
  module.def("combine", &combined, "snapshots"_a, "weights"_a, "threads"_a);
  module.def("project", &projected, "first"_a, "row"_a, "start"_a, "column"_a, "value"_a, "basis"_a,
             "threads"_a);
  module.def("step_tangent", &tangent, "run"_a, "basis"_a, "threads"_a);
  module.def("step_dense", &dense, "carry"_a, "values"_a.noconvert());
  module.def("step_modes", &modes, "decay"_a, "gain"_a, "values"_a.noconvert());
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
