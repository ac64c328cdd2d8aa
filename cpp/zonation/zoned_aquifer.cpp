#include "zonation/zoned_aquifer.hpp"

#include <algorithm>

namespace aquifit {

void ZonedAquifer::solve(std::span<const double> k, std::span<const double> edges) {
  const int n = k.size();
  resistivity_.resize(n);
  for (auto* by_edge : {&edges_, &resistance_, &squared_}) by_edge->resize(n + 1);
  std::ranges::copy(edges, edges_.begin() + 1);
  edges_[n] = strip_.length;

  double by_recharge = 0;
  for (int i = 0; i < n; ++i) {
    resistivity_[i] = 1 / k[i];
    resistance_[i + 1] = resistance(edges_[i + 1], i);
    by_recharge += resistivity_[i] * strip_.rise(0, edges_[i], edges_[i + 1]);
  }
  const double drop = (strip_.left - strip_.right) * (strip_.left + strip_.right);
  inflow_ = (drop + by_recharge) / (2 * resistance_[n]);
  squared_[0] = strip_.left * strip_.left;
  for (int i = 0; i < n; ++i) squared_[i + 1] = squared_head(edges_[i + 1], i);
}

int ZonedAquifer::zone_at(double x) const {
  return std::upper_bound(edges_.begin() + 1, edges_.end() - 1, x) - edges_.begin() - 1;
}

bool ZonedAquifer::runs_dry() const {
  if (strip_.recharge >= 0) return false;
  const double trough = -inflow_ / strip_.recharge;
  return trough > 0 && trough < strip_.length && squared_head(trough, zone_at(trough)) < 0;
}

}  // namespace aquifit
