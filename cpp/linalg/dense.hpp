// Operations on dense vectors. Inside `vectorised` they take this processor's instructions.
#pragma once

#include <span>

#include "linalg/sparse.hpp"

namespace aquifit {

inline double dot(const double* a, const double* b, Index size) {
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
  for (Index i = 0; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

inline double dot(std::span<const double> a, std::span<const double> b) {
  return dot(a.data(), b.data(), count(a));
}

inline void add_multiple(double factor, const double* source, double* target, Index size) {
#pragma omp simd
  for (Index i = 0; i < size; ++i) target[i] += factor * source[i];
}

}  // namespace aquifit
