// The border between NumPy and the core.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <span>
#include <vector>

#include "linalg/sparse.hpp"
#include "support/require.hpp"
#include "support/team.hpp"

namespace aquifit {

namespace py = pybind11;
using namespace pybind11::literals;

void bind_io(py::module_& module);
void bind_linalg(py::module_& module);
void bind_system(py::module_& module);
void bind_sensitivity(py::module_& module);
void bind_optimize(py::module_& module);
void bind_statistics(py::module_& module);
void bind_reduction(py::module_& module);
void bind_zoned(py::module_& module);

inline constexpr int kAligned = py::detail::npy_api::NPY_ARRAY_ALIGNED_;

// NumPy converts an array to this only where no value can change.
template <class T>
using Array = py::array_t<T, py::array::c_style | kAligned>;

// An argument that is changed, and so must be bound with noconvert(). An Array would be a copy
// where it is not aligned.
using InPlace = py::array_t<double, py::array::c_style>;

inline Index extent(const py::array& array, int axis) {
  require(array.shape(axis) < kMostItems, "an array is too long");
  return array.shape(axis);
}

inline std::span<const double> values_of(const Array<double>& array) {
  return {array.data(), std::size_t(array.size())};
}

inline std::span<double> mutable_values_of(InPlace array) {
  require(array.flags() & kAligned, "an array is not aligned");
  return {array.mutable_data(), std::size_t(array.size())};
}

template <class T>
std::vector<T> to_vector(py::handle object) {
  // NumPy would cut off the fractions of a list.
  const auto given = py::array::ensure(object);
  const bool cut = std::is_integral_v<T> && given && given.size() && given.dtype().kind() == 'f';
  const auto array = Array<T>::ensure(object);
  if (!array || cut)
    throw py::type_error(std::is_integral_v<T> ? "an array of indices must have the dtype int32"
                                               : "an array of numbers must have a real dtype");
  require(array.ndim() == 1, "an array must have one dimension");
  std::vector<T> values(array.data(), array.data() + extent(array, 0));
  if constexpr (std::is_floating_point_v<T>) require_finite(values);
  return values;
}

inline std::vector<Index> to_indices(py::handle object, Index end) {
  auto values = to_vector<Index>(object);
  require(all_within(values, 0, end), "an index is out of range");
  return values;
}

// The caller checks it against the shape that it must have.
inline SparseRows to_sparse(py::handle start, py::handle column, py::handle value) {
  SparseRows rows;
  rows.start = to_vector<Index>(start);
  rows.column = to_vector<Index>(column);
  rows.value = to_vector<double>(value);
  return rows;
}

template <class T>
Array<T> to_array(const std::vector<T>& values) {
  return Array<T>(values.size(), values.data());
}

// Returns work(team). Polling the team takes the GIL now and then, to let Ctrl-C through.
template <class Work>
auto without_gil(int threads, Work work) {
  require(threads > 0, "threads must be at least 1");
  using Clock = std::chrono::steady_clock;
  py::gil_scoped_release released;
  Team team(threads, [last = Clock::now()]() mutable {
    if (Clock::now() - last < std::chrono::milliseconds(100)) return;
    py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    last = Clock::now();
  });
  return work(team);
}

// Returns an array that work(values, team) has filled, without the GIL.
template <class Work>
Array<double> computed(std::vector<py::ssize_t> shape, int threads, Work work) {
  Array<double> result(std::move(shape));
  const auto values = mutable_values_of(result);
  without_gil(threads, [&](Team& team) { work(values, team); });
  return result;
}

}  // namespace aquifit
