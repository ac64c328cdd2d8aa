// The medium of a section of soil: Richards' equation, with the pressure head as the unknown.
#pragma once

#include "system/medium.hpp"

namespace aquifit {

namespace soil {
// The two exponents n are held as n - 1, so that no multiplier takes them to 1.
enum Name { kh, kv, theta_s, theta_r, alpha, n, ss, alpha_k, n_k, connectivity, properties };
enum Store { in_pores, in_ponds };
}  // namespace soil

const Medium& soil_medium();

}  // namespace aquifit
