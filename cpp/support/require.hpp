#pragma once

#include <span>
#include <stdexcept>

namespace aquifit {

// Guards the core against arrays that do not fit together. Python reports it as a ValueError.
inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

// Zero times a value is NaN unless that is finite, and a sum needs no branch.
inline void require_finite(std::span<const double> values) {
  const double* value = values.data();
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
  for (std::size_t i = 0; i < values.size(); ++i) sum += 0 * value[i];
  require(sum == 0, "an array holds a value that is not finite");
}

}  // namespace aquifit
