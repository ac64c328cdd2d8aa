// Simulated annealing in a box.
//
// Each trial moves one coordinate, and is accepted with the probability exp(-rise / temperature).
// The reach of each coordinate adapts so that about half of its trials are, and each temperature
// starts from the best point so far (Corana et al. 1987, ACM TOMS 13).
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

namespace aquifit {

struct Schedule {
  double temperature, cooling;
  std::int64_t trials, stages;  // at each temperature; the most temperatures
  // It is frozen when `patience` stages in a row end within `tolerance` of the best energy.
  double tolerance;
  int patience;
};

struct Annealed {
  std::vector<double> best;
  double energy;
  std::int64_t trials = 0;
  bool frozen = false;
};

// Infinity marks a point that is not allowed.
using Energy = std::function<double(std::span<const double>)>;

// `after_stage` may end the search by throwing.
Annealed anneal(const Energy& energy, std::vector<double> start, std::span<const double> lower,
                std::span<const double> upper, const Schedule& schedule, std::uint64_t seed,
                const std::function<void()>& after_stage);

}  // namespace aquifit
