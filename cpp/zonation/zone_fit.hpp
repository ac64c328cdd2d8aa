// The misfit of a zoned aquifer to measurements, and two ways to lower it.
//
// A *structure* of n zones is the vector of their n values of ln K, then their n - 1 inner edges.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "zonation/zoned_aquifer.hpp"

namespace aquifit {

struct Measurement {
  double x, value, weight;
};

struct Survey {
  Strip strip;
  std::vector<Measurement> heads, flows, log_k;  // the heads in the order of x
  double lowest, highest;                        // bounds of ln K
};

// Holds work space, so each thread needs its own.
class ZoneFit {
 public:
  explicit ZoneFit(const Survey& survey) : survey_(survey), aquifer_(survey.strip) {}

  // The sum of the squared weighted residuals; infinity if the aquifer runs dry.
  double misfit(std::span<const double> k, std::span<const double> edges);
  double misfit(std::span<const double> structure);
  // The part of the last misfit that is due to the heads.
  double head_misfit() const;

  // Returns the K that fit the heads best, given the edges and the flow at x = 0. Then h^2 at a
  // well is linear in h^2 at the two edges around it, so these solve a tridiagonal system.
  std::span<const double> project(std::span<const double> edges, double inflow);

  // Descends to the nearest minimum, or until the misfit is `enough`, and returns the misfit. The
  // entry `held` stays as it is; -1 holds none.
  double polish(std::vector<double>& structure, int held, double enough,
                const std::function<void()>& poll);

 private:
  // Columns by entry of the structure, and the box in which they hold.
  struct Linearised {
    std::vector<double> jacobian, residuals, lower, upper;
  };
  Linearised linearise(std::span<const double> structure, int held);

  const Survey& survey_;
  ZonedAquifer aquifer_;
  std::vector<double> residuals_, k_, diagonal_, beside_, squared_;
};

}  // namespace aquifit
