#include "statistics/ar1_noise.hpp"

#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "support/require.hpp"

namespace aquifit {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

struct Gain {
  double r, variance, precision, k;  // r_i, S_i, 1 / S_i, K_i
  bool operator==(const Gain&) const = default;
};

// The part of the recurrence that does not depend on the errors.
class Filter {
 public:
  explicit Filter(const Ar1Noise& model)
      : model_(model),
        log_r_(std::log(std::abs(model.r))),
        stationary_(model.structural / ((1 - model.r) * (1 + model.r))) {}

  // To be called for each reading in turn.
  Gain next(std::size_t i) {
    const double lag = i == 0 ? infinity : model_.lags.empty() ? 1 : model_.lags[i];
    if (lag != lag_) {
      set_lag(lag);
    } else if (steady_) {  // in even steps the gain soon stops changing
      return gain_;
    }
    const double predicted = gain_.r * gain_.r * model_.noise * gain_.k + added_;
    gain_.variance = predicted + model_.noise;
    require(gain_.variance > 0, "the covariance is singular");
    gain_.precision = 1 / gain_.variance;
    const double k = predicted / gain_.variance;
    steady_ = k == gain_.k;
    gain_.k = k;
    return gain_;
  }

 private:
  void set_lag(double lag) {
    require(lag >= 0, "a lag is negative, or not a number");
    lag_ = lag;
    const double less_one = lag == 0 ? 0 : std::expm1(lag * log_r_);
    gain_.r = 1 + less_one;
    added_ = -stationary_ * less_one * (2 + less_one);
    if (model_.r < 0 && lag < infinity) {
      require(lag == std::floor(lag), "a negative r needs whole lags");
      if (std::fmod(lag, 2) == 1) gain_.r = -gain_.r;
    }
  }

  const Ar1Noise model_;
  const double log_r_, stationary_;
  double lag_ = -infinity, added_ = 0;
  bool steady_ = false;
  Gain gain_{};
};

// A sum of logarithms, taken as the logarithm of a product wherever that cannot overflow.
class LogSum {
 public:
  void add(double value) {
    if (const double product = product_ * value; product > 1e-200 && product < 1e200) {
      product_ = product;
    } else {
      sum_ += std::log(product_);
      product_ = value;
    }
  }
  double total() const { return sum_ + std::log(product_); }

 private:
  double sum_ = 0, product_ = 1;
};

}  // namespace

Ar1Terms likelihood_terms(const Ar1Noise& model, std::span<const double> errors) {
  Filter filter(model);
  LogSum determinant;
  double mean = 0, squares = 0;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    const Gain gain = filter.next(i);
    const double innovation = errors[i] - gain.r * mean;
    mean = gain.r * model.noise * gain.precision * mean + gain.k * errors[i];
    squares += innovation * innovation * gain.precision;
    determinant.add(gain.variance);
  }
  return {squares, determinant.total()};
}

void whiten(const Ar1Noise& model, std::span<double> matrix, std::size_t columns) {
  Filter filter(model);
  std::vector<double> mean(columns);
  for (std::size_t i = 0; i * columns < matrix.size(); ++i) {
    const Gain gain = filter.next(i);
    const double scale = std::sqrt(gain.precision);
    double* row = &matrix[i * columns];
    for (std::size_t j = 0; j < columns; ++j) {
      const double expected = gain.r * mean[j], innovation = row[j] - expected;
      mean[j] = expected + gain.k * innovation;
      row[j] = scale * innovation;
    }
  }
}

void whiten_transposed(const Ar1Noise& model, std::span<double> matrix, std::size_t columns) {
  Filter filter(model);
  const std::size_t rows = columns ? matrix.size() / columns : 0;
  std::vector<std::pair<std::size_t, Gain>> changes;  // each gain, and the row that it holds from
  for (std::size_t i = 0; i < rows; ++i)
    if (const Gain gain = filter.next(i); i == 0 || gain != changes.back().second)
      changes.emplace_back(i, gain);
  std::vector<double> by_mean(columns);
  for (std::size_t i = rows; i-- > 0;) {
    if (i < changes.back().first) changes.pop_back();
    const Gain gain = changes.back().second;
    const double scale = std::sqrt(gain.precision);
    double* row = &matrix[i * columns];
    for (std::size_t j = 0; j < columns; ++j) {
      row[j] = scale * row[j] + gain.k * by_mean[j];
      by_mean[j] = gain.r * (by_mean[j] - row[j]);
    }
  }
}

void keep_observational(const Ar1Noise& model, std::span<double> errors) {
  whiten(model, errors, 1);
  whiten_transposed(model, errors, 1);
  for (double& error : errors) error *= model.noise;
}

}  // namespace aquifit
