// Annealing of a structure (see zone_fit.hpp), from the middle of its bounds.
#pragma once

#include <algorithm>
#include <cmath>

#include "optimize/anneal.hpp"
#include "zonation/zone_fit.hpp"

namespace aquifit {

inline std::vector<double> structure_of(std::span<const double> k, std::span<const double> edges) {
  std::vector<double> structure;
  for (const double value : k) structure.push_back(std::log(value));
  structure.insert(structure.end(), edges.begin(), edges.end());
  return structure;
}

// The search over some values, each between `least` and `most`, followed by the edges in any order.
// `energy` gets the two parts, and so does `structure` at the end.
template <class Misfit, class Structure>
Annealed anneal_edges(const Survey& survey, int zones, int values, double least, double most,
                      const Schedule& schedule, std::uint64_t seed,
                      const std::function<void()>& poll, Misfit energy, Structure structure) {
  const double length = survey.strip.length;
  std::vector<double> start(values, (least + most) / 2), lower(values, least), upper(values, most);
  for (int i = 1; i < zones; ++i)
    start.push_back(length * i / zones), lower.push_back(0), upper.push_back(length);
  std::vector<double> edges(zones - 1);
  const auto apply = [&](auto& function, std::span<const double> point) {
    std::ranges::copy(point.subspan(values), edges.begin());
    std::ranges::sort(edges);
    return function(point.first(values), edges);
  };
  std::uint64_t trials = 0;
  const auto of_point = [&](std::span<const double> point) {
    if (++trials % 1024 == 0) poll();
    return apply(energy, point);
  };
  Annealed result = anneal(of_point, start, lower, upper, schedule, seed, [] {});
  result.best = apply(structure, result.best);
  return result;
}

// As Chang, Yeh and Huang do it: over every K and edge, with the misfit as the energy.
inline Annealed anneal_directly(const Survey& survey, int zones, const Schedule& schedule,
                                std::uint64_t seed, const std::function<void()>& poll) {
  ZoneFit fit(survey);
  return anneal_edges(
      survey, zones, zones, std::exp(survey.lowest), std::exp(survey.highest), schedule, seed, poll,
      [&](auto k, auto& edges) { return fit.misfit(k, edges); }, structure_of);
}

// Over the edges and the inflow only, which is `middle + spread sinh(t)` for t within `reach` of 0.
// K follows by projection. The energy is the logarithm of the misfit, so one schedule suits all
// data.
inline Annealed anneal_projected(const Survey& survey, int zones, double middle, double spread,
                                 double reach, const Schedule& schedule, std::uint64_t seed,
                                 const std::function<void()>& poll) {
  ZoneFit fit(survey);
  const auto k = [&](auto t, auto& edges) {
    return fit.project(edges, middle + spread * std::sinh(t[0]));
  };
  const auto energy = [&](auto t, auto& edges) {
    const double misfit = fit.misfit(k(t, edges), edges);
    return std::isinf(misfit) ? misfit : std::log1p(fit.head_misfit());
  };
  return anneal_edges(survey, zones, 1, -reach, reach, schedule, seed, poll, energy,
                      [&](auto t, auto& edges) { return structure_of(k(t, edges), edges); });
}

}  // namespace aquifit
