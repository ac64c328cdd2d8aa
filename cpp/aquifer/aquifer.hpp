// The medium of MODFLOW's models: saturated flow, with or without a water table.
#pragma once

#include "system/medium.hpp"

namespace aquifit {

namespace aquifer {
enum CellInput { k, k22, k33, ss, sy };  // k22 is not given where it equals k
enum Store { elastic, specific_yield };
}  // namespace aquifer

const Medium& aquifer_medium();

}  // namespace aquifit
