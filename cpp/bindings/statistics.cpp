#include "bindings/convert.hpp"
#include "statistics/ar1_noise.hpp"

namespace aquifit {
namespace {

// The recurrence checks each lag as it comes to it.
Ar1Noise noise_of(const py::array& values, const Array<double>& lags, double r, double structural,
                  double noise) {
  require(values.ndim() == 1 || values.ndim() == 2, "the values must have one dimension or two");
  require(lags.ndim() == 1 && (lags.size() == 0 || lags.size() == values.shape(0)),
          "each reading needs a lag");
  require(std::abs(r) < 1, "r must lie between -1 and 1");
  require(structural >= 0 && noise >= 0 && structural + noise < 1e100,
          "the variances are out of range");
  return {values_of(lags), r, structural, noise};
}

py::tuple ar1_terms(Array<double> errors, Array<double> lags, double r, double structural,
                    double noise) {
  const Ar1Noise model = noise_of(errors, lags, r, structural, noise);
  require(errors.ndim() == 1, "the errors must have one dimension");
  const auto values = values_of(errors);
  Ar1Terms found;
  {
    py::gil_scoped_release released;
    found = likelihood_terms(model, values);
    if (!std::isfinite(found.squares)) require_finite(values);
  }
  return py::make_tuple(found.squares, found.log_determinant);
}

void ar1_whiten(InPlace matrix, Array<double> lags, double r, double structural, double noise,
                bool transposed) {
  const Ar1Noise model = noise_of(matrix, lags, r, structural, noise);
  const auto values = mutable_values_of(matrix);
  const std::size_t columns = matrix.ndim() == 2 ? matrix.shape(1) : 1;
  py::gil_scoped_release released;
  require_finite(values);
  (transposed ? whiten_transposed : whiten)(model, values, columns);
}

Array<double> ar1_observational(Array<double> errors, Array<double> lags, double r,
                                double structural, double noise) {
  const Ar1Noise model = noise_of(errors, lags, r, structural, noise);
  require(errors.ndim() == 1, "the errors must have one dimension");
  const auto given = values_of(errors);
  return computed({errors.size()}, 1, [&](std::span<double> values, Team&) {
    require_finite(given);
    std::ranges::copy(given, values.begin());
    keep_observational(model, values);
  });
}

}  // namespace

void bind_statistics(py::module_& module) {
  module.def("ar1_terms", &ar1_terms, "errors"_a, "lags"_a, "r"_a, "structural"_a, "noise"_a);
  module.def("ar1_whiten", &ar1_whiten, "matrix"_a.noconvert(), "lags"_a, "r"_a, "structural"_a,
             "noise"_a, "transposed"_a);
  module.def("ar1_observational", &ar1_observational, "errors"_a, "lags"_a, "r"_a, "structural"_a,
             "noise"_a);
}

}  // namespace aquifit
