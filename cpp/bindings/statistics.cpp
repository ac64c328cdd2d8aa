#include "bindings/convert.hpp"
#include "statistics/ar1_noise.hpp"

namespace aquifit {
namespace {

using namespace pybind11::literals;

constexpr const char* not_finite = "an array holds a value that is not finite";

Ar1Noise checked(const Array<double>& values, const Array<double>& lags, double r,
                 double structural, double noise) {
  require(values.ndim() == 1 || values.ndim() == 2, "the values must have one dimension or two");
  require(lags.ndim() == 1 && (lags.size() == 0 || lags.size() == values.shape(0)),
          "each reading needs a lag");
  require(std::abs(r) < 1, "r must lie between -1 and 1");
  require(structural >= 0 && noise >= 0 && structural + noise < 1e100,
          "the variances are out of range");
  return {{lags.data(), static_cast<std::size_t>(lags.size())}, r, structural, noise};
}

std::span<double> finite_values(Array<double>& array) {
  const std::span<double> values(array.mutable_data(), array.size());
  require(std::ranges::all_of(values, [](double value) { return std::isfinite(value); }),
          not_finite);
  return values;
}

py::tuple terms(Array<double> errors, Array<double> lags, double r, double structural,
                double noise) {
  const Ar1Noise model = checked(errors, lags, r, structural, noise);
  require(errors.ndim() == 1, "the errors must have one dimension");
  const std::span<const double> values(errors.data(), errors.size());
  Ar1Terms found;
  {
    py::gil_scoped_release released;
    found = likelihood_terms(model, values);
    require(std::isfinite(found.squares) ||
                std::ranges::all_of(values, [](double value) { return std::isfinite(value); }),
            not_finite);
  }
  return py::make_tuple(found.squares, found.log_determinant);
}

void whiten_in_place(Array<double> matrix, Array<double> lags, double r, double structural,
                     double noise, bool transposed) {
  const Ar1Noise model = checked(matrix, lags, r, structural, noise);
  const auto values = finite_values(matrix);
  const std::size_t columns = matrix.ndim() == 2 ? matrix.shape(1) : 1;
  py::gil_scoped_release released;
  (transposed ? whiten_transposed : whiten)(model, values, columns);
}

Array<double> observational(Array<double> errors, Array<double> lags, double r, double structural,
                            double noise) {
  const Ar1Noise model = checked(errors, lags, r, structural, noise);
  require(errors.ndim() == 1, "the errors must have one dimension");
  Array<double> result(errors.size(), errors.data());
  const auto values = finite_values(result);
  {
    py::gil_scoped_release released;
    keep_observational(model, values);
  }
  return result;
}

}  // namespace

void bind_statistics(py::module_& module) {
  module.def("ar1_terms", &terms, "errors"_a, "lags"_a, "r"_a, "structural"_a, "noise"_a);
  module.def("ar1_whiten", &whiten_in_place, "matrix"_a.noconvert(), "lags"_a, "r"_a,
             "structural"_a, "noise"_a, "transposed"_a);
  module.def("ar1_observational", &observational, "errors"_a, "lags"_a, "r"_a, "structural"_a,
             "noise"_a);
}

}  // namespace aquifit
