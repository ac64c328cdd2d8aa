// Exponentials and logarithms without branches or calls, so that a loop over cells is vectorised.
// They are good to a few units in the last place. Each is Taylor's series on a reduced range.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <numbers>

#include "autodiff/dual.hpp"

namespace aquifit {

// `first ? a : b`, by the bits.
inline double choose(bool first, double a, double b) {
  const auto mask = -std::uint64_t(first);
  return std::bit_cast<double>((std::bit_cast<std::uint64_t>(a) & mask) |
                               (std::bit_cast<std::uint64_t>(b) & ~mask));
}
template <int N>
Dual<N> choose(bool first, const Dual<N>& a, const Dual<N>& b) {
  Dual<N> result(choose(first, a.value, b.value));
  for (int i = 0; i < N; ++i) result.slope[i] = choose(first, a.slope[i], b.slope[i]);
  return result;
}

namespace elementary {

constexpr std::uint64_t bits(double x) { return std::bit_cast<std::uint64_t>(x); }
constexpr double number(std::uint64_t x) { return std::bit_cast<double>(x); }

// For a power of 2.
template <int Exponent>
double raised(double x) {
  if constexpr (Exponent == 1)
    return x;
  else
    return raised<Exponent / 2>(x * x);
}

// The sum of term(i) x^i for N terms from First on, by Estrin's scheme.
template <int N, int First = 0, class Term>
double series(double x, Term term) {
  if constexpr (N == 1) {
    constexpr double coefficient = Term()(First);
    return coefficient;
  } else {
    constexpr int half = std::bit_floor(unsigned(N - 1));
    return series<half, First>(x, term) + raised<half>(x) * series<N - half, First + half>(x, term);
  }
}

// e^x = scale (1 + rest), where the scale is a power of 2. x must be under 709.
struct Exponential {
  explicit Exponential(double x) {
    x = choose(x < -700, -700, x);
    // Adding this rounds to a whole number, which is then in the lowest bits.
    constexpr double rounder = 0x1.8p52, ln2_head = 0x1.62e42feep-1,
                     ln2_tail = 0x1.a39ef35793c76p-33;
    const double shifted = x * std::numbers::log2e + rounder, k = shifted - rounder;
    const double r = x - k * ln2_head - k * ln2_tail;
    scale = number((bits(shifted) + 1023) << 52);
    rest = r * series<13>(r, [](int i) {
             double factorial = 1;
             for (int j = 2; j <= i + 1; ++j) factorial *= j;
             return 1 / factorial;
           });
  }
  double value() const { return scale + scale * rest; }
  double less_one() const { return (scale - 1) + scale * rest; }

  double scale, rest;
};

// ln((1 + s) / (1 - s)), for |s| up to 0.172.
inline double log_ratio(double s) {
  return s * series<10>(s * s, [](int i) { return 2.0 / (2 * i + 1); });
}

}  // namespace elementary

inline double exponential(double x) { return elementary::Exponential(x).value(); }
template <int N>
Dual<N> exponential(const Dual<N>& x) {
  const double result = exponential(x.value);
  return x.chain(result, result);
}

inline double exp_minus_one(double x) { return elementary::Exponential(x).less_one(); }
template <int N>
Dual<N> exp_minus_one(const Dual<N>& x) {
  const elementary::Exponential result(x.value);
  return x.chain(result.less_one(), result.value());
}

// For a normal x above 0.
inline double log_of_positive(double x) {
  using namespace elementary;
  const std::uint64_t exponent = (bits(x) + bits(1) - bits(std::numbers::sqrt2 / 2)) >> 52;
  const double mantissa = number(bits(x) + bits(1) - (exponent << 52));
  const double k = number(bits(0x1p52) | exponent) - (0x1p52 + 1023);
  return k * std::numbers::ln2 + log_ratio((mantissa - 1) / (mantissa + 1));
}
template <int N>
Dual<N> log_of_positive(const Dual<N>& x) {
  return x.chain(log_of_positive(x.value), 1 / x.value);
}

// For x from 0 to 1.
inline double log_one_plus(double x) {
  const double halved = choose(x > std::numbers::sqrt2 - 1, 1, 0);
  return halved * std::numbers::ln2 + elementary::log_ratio((x - halved) / (x + 2 + halved));
}
template <int N>
Dual<N> log_one_plus(const Dual<N>& x) {
  return x.chain(log_one_plus(x.value), 1 / (1 + x.value));
}

}  // namespace aquifit
