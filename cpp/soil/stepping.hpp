// The steps of a run in soil, which are chosen as it goes.
//
// Steps are backward Euler's. A step's error is half the difference between the water that each
// cell gained and what it would have gained at the rate of the step before (Kavetski, Binning and
// Sloan 2001, Adv. Water Resour. 24). Summed over the cells, it must stay under `tolerance` times
// the water that has moved since the start.
#pragma once

#include <vector>

#include "system/simulate.hpp"

namespace aquifit {

struct Stepping {
  std::vector<double> stops;  // the end of each of the model's steps that is to be run
  std::vector<Index> shown;   // the stops at which pressure and water content are kept, ascending
  // If given, the ends of the steps to take. One is halved where it fails, or is far too long.
  std::vector<double> plan;
  double tolerance, max_step;
};

struct SoilRun : Run {
  std::vector<double> ends{};                       // by step
  std::vector<double> pressure{}, water_content{};  // shown stops by cells
  int rejections = 0;
};

// Throws StepFailure, whose step is the stop that was not reached.
SoilRun simulate_soil(RunRequest request, const Stepping& stepping, Team& team);

}  // namespace aquifit
