// The border between NumPy and the core.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <span>
#include <vector>

#include "support/require.hpp"
#include "support/team.hpp"

namespace aquifit {

namespace py = pybind11;

void bind_linalg(py::module_& module);
void bind_flow(py::module_& module);
void bind_sensitivity(py::module_& module);
void bind_optimize(py::module_& module);
void bind_statistics(py::module_& module);
void bind_reduction(py::module_& module);
void bind_zoned(py::module_& module);

struct Model;
std::shared_ptr<Model> read_model(const py::dict& description);

// NumPy converts to this only where no value can change.
template <class T>
using Array = py::array_t<T, py::array::c_style>;

template <class T>
std::vector<T> to_vector(py::handle object) {
  const auto array = Array<T>::ensure(object);
  if (!array) throw py::type_error("an array has the wrong dtype");
  require(array.ndim() == 1, "an array must have one dimension");
  std::vector<T> values(array.data(), array.data() + array.size());
  if constexpr (std::is_floating_point_v<T>)
    require(std::ranges::all_of(values, [](T value) { return std::isfinite(value); }),
            "an array holds a value that is not finite");
  return values;
}

template <class T>
Array<T> to_array(const std::vector<T>& values) {
  return Array<T>(values.size(), values.data());
}

// For use while the GIL is released: polling takes it now and then, to let Ctrl-C through.
inline Team interruptible(int threads) {
  require(threads > 0, "threads must be at least 1");
  using Clock = std::chrono::steady_clock;
  return Team(threads, [last = Clock::now()]() mutable {
    if (Clock::now() - last < std::chrono::milliseconds(100)) return;
    py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    last = Clock::now();
  });
}

}  // namespace aquifit
