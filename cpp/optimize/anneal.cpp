#include "optimize/anneal.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace aquifit {
namespace {

constexpr int kSweeps = 10;  // between adjustments of the reach

// SplitMix64. Unlike the distributions of <random>, it is the same with every compiler.
struct Random {
  std::uint64_t state;

  double uniform() {
    std::uint64_t z = state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return double((z ^ (z >> 31)) >> 11) * 0x1p-53;
  }
};

struct Coordinate {
  std::size_t index;
  double reach;
  int tried = 0, accepted = 0;

  void count(bool success, double range) {
    accepted += success;
    if (++tried < kSweeps) return;
    const double share = double(accepted) / kSweeps;
    if (share > 0.6) reach = std::min(range, reach * (1 + 5 * (share - 0.6)));
    if (share < 0.4) reach /= 1 + 5 * (0.4 - share);
    tried = accepted = 0;
  }
};

}  // namespace

Annealed anneal(const Energy& energy, std::vector<double> point, std::span<const double> lower,
                std::span<const double> upper, const Schedule& schedule, std::uint64_t seed,
                const std::function<void()>& after_stage) {
  std::vector<Coordinate> free;
  for (std::size_t j = 0; j < point.size(); ++j)
    if (lower[j] < upper[j]) free.push_back({j, upper[j] - lower[j]});
  Annealed result{point, energy(point), 0, free.empty()};
  Random random{seed};
  double temperature = schedule.temperature;
  std::size_t turn = 0;
  int calm = 0;

  for (std::int64_t stage = 0; stage < schedule.stages && !result.frozen; ++stage) {
    point = result.best;
    const double before = result.energy;
    double current = before;
    for (std::int64_t trial = 0; trial < schedule.trials; ++trial) {
      Coordinate& moving = free[turn];
      if (++turn == free.size()) turn = 0;
      const std::size_t j = moving.index;
      const double range = upper[j] - lower[j];
      double value = point[j] + moving.reach * (2 * random.uniform() - 1);
      if (value < lower[j] || value > upper[j]) value = lower[j] + range * random.uniform();

      std::swap(point[j], value);
      const double proposed = energy(point);
      const bool accepted =
          proposed <= current || random.uniform() < std::exp((current - proposed) / temperature);
      if (accepted)
        current = proposed;
      else
        point[j] = value;
      if (current < result.energy) {
        result.best = point;
        result.energy = current;
      }
      moving.count(accepted, range);
    }
    result.trials += schedule.trials;
    calm = std::max(before, current) - result.energy <= schedule.tolerance ? calm + 1 : 0;
    result.frozen = calm >= schedule.patience;
    temperature *= schedule.cooling;
    after_stage();
  }
  return result;
}

}  // namespace aquifit
