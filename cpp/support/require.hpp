#pragma once

#include <stdexcept>

namespace aquifit {

// Guards the core against arrays that do not fit together. Python reports it as a ValueError.
inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

}  // namespace aquifit
