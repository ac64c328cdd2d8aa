// A number with N derivatives. A formula written once, on any scalar, gives its value on double and
// its exact derivatives on Dual. Branches compare values, so a kink has one side's derivative.
#pragma once

#include <array>
#include <cmath>
#include <compare>

namespace aquifit {

template <int N>
struct Dual {
  Dual(double constant = 0) : value(constant), slope{} {}
  static Dual variable(double value, int which) {
    Dual result(value);
    result.slope[which] = 1;
    return result;
  }

  // f(a), given f and f' at its value.
  Dual chain(double f, double df) const {
    Dual result(f);
    for (int i = 0; i < N; ++i) result.slope[i] = df * slope[i];
    return result;
  }
  static Dual chain(double f, double da, const Dual& a, double db, const Dual& b) {
    Dual result(f);
    for (int i = 0; i < N; ++i) result.slope[i] = da * a.slope[i] + db * b.slope[i];
    return result;
  }

  Dual operator-() const { return chain(-value, -1); }
  friend Dual operator+(const Dual& a, const Dual& b) {
    return chain(a.value + b.value, 1, a, 1, b);
  }
  friend Dual operator-(const Dual& a, const Dual& b) {
    return chain(a.value - b.value, 1, a, -1, b);
  }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return chain(a.value * b.value, b.value, a, a.value, b);
  }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const double quotient = a.value / b.value, inverse = 1 / b.value;
    return chain(quotient, inverse, a, -quotient * inverse, b);
  }
  friend Dual operator+(const Dual& a, double b) { return a.chain(a.value + b, 1); }
  friend Dual operator+(double a, const Dual& b) { return b + a; }
  friend Dual operator-(const Dual& a, double b) { return a.chain(a.value - b, 1); }
  friend Dual operator-(double a, const Dual& b) { return b.chain(a - b.value, -1); }
  friend Dual operator*(const Dual& a, double b) { return a.chain(a.value * b, b); }
  friend Dual operator*(double a, const Dual& b) { return b * a; }
  friend Dual operator/(const Dual& a, double b) { return a.chain(a.value / b, 1 / b); }
  friend std::partial_ordering operator<=>(const Dual& a, const Dual& b) {
    return a.value <=> b.value;
  }

  double value;
  std::array<double, N> slope;
};

inline double value_of(double x) { return x; }
template <int N>
double value_of(const Dual<N>& x) {
  return x.value;
}

using std::abs;
using std::log;
using std::pow;
using std::sqrt;

template <int N>
Dual<N> abs(const Dual<N>& x) {
  return x.value < 0 ? -x : x;
}

template <int N>
Dual<N> pow(const Dual<N>& x, double exponent) {
  const double result = std::pow(x.value, exponent);
  return x.chain(result, x.value > 0 ? exponent * result / x.value : 0);
}

template <int N>
Dual<N> sqrt(const Dual<N>& x) {
  const double result = std::sqrt(x.value);
  return x.chain(result, result > 0 ? 0.5 / result : 0);
}

template <int N>
Dual<N> log(const Dual<N>& x) {
  return x.chain(std::log(x.value), 1 / x.value);
}

template <class T>
T positive_part(const T& x) {
  return x > 0.0 ? x : T(0);
}

template <class T>
T clamp_unit(const T& x) {
  return x <= 0.0 ? T(0) : x >= 1.0 ? T(1) : x;
}

}  // namespace aquifit
