#include "zonation/zone_fit.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace aquifit {

double ZoneFit::misfit(std::span<const double> k, std::span<const double> edges) {
  aquifer_.solve(k, edges);
  residuals_.resize(survey_.heads.size() + survey_.flows.size() + survey_.log_k.size());
  double* residual = residuals_.data();
  int zone = 0;
  for (const auto& [x, head, weight] : survey_.heads) {
    while (x > aquifer_.edge(zone + 1)) ++zone;
    *residual++ = weight * (aquifer_.head(x, zone) - head);
  }
  for (const auto& [x, flow, weight] : survey_.flows)
    *residual++ = weight * (aquifer_.flow(x) - flow);
  for (const auto& [x, log_k, weight] : survey_.log_k)
    *residual++ = weight * (std::log(k[aquifer_.zone_at(x)]) - log_k);
  const double sum =
      std::inner_product(residuals_.begin(), residuals_.end(), residuals_.begin(), 0.0);
  return aquifer_.runs_dry() || std::isnan(sum) ? std::numeric_limits<double>::infinity() : sum;
}

double ZoneFit::misfit(std::span<const double> structure) {
  k_.resize((structure.size() + 1) / 2);
  for (std::size_t i = 0; i < k_.size(); ++i) k_[i] = std::exp(structure[i]);
  return misfit(k_, structure.subspan(k_.size()));
}

double ZoneFit::head_misfit() const {
  const auto first = residuals_.begin();
  return std::inner_product(first, first + survey_.heads.size(), first, 0.0);
}

std::span<const double> ZoneFit::project(std::span<const double> edges, double inflow) {
  const Strip& strip = survey_.strip;
  const int n = edges.size() + 1;
  const auto edge = [&](int i) { return i == 0 ? 0 : i == n ? strip.length : edges[i - 1]; };
  for (auto* each : {&diagonal_, &beside_, &squared_}) each->assign(n + 1, 0.0);
  k_.resize(n);

  // The unknowns are h^2 - left^2. A faint spring between neighbours decides them where no well
  // does.
  const double spring = 1e-10 * std::pow(survey_.heads[0].weight / survey_.heads[0].value, 2);
  auto well = survey_.heads.begin();
  for (int i = 0; i < n; ++i) {
    k_[i] = strip.rise(inflow, edge(i), edge(i + 1));
    const double per_rise = k_[i] == 0 ? 0 : 1 / k_[i];
    diagonal_[i] += spring, diagonal_[i + 1] += spring, beside_[i] -= spring;
    for (; well != survey_.heads.end() && well->x <= edge(i + 1); ++well) {
      const double weight = well->weight / well->value;  // dh = d(h^2) / 2h
      const double right = weight * strip.rise(inflow, edge(i), well->x) * per_rise;
      const double left = weight - right;
      const double target = weight * (well->value - strip.left) * (well->value + strip.left);
      diagonal_[i] += left * left, diagonal_[i + 1] += right * right, beside_[i] += left * right;
      squared_[i] += left * target, squared_[i + 1] += right * target;
    }
  }
  squared_[0] = 0, squared_[n] = (strip.right - strip.left) * (strip.right + strip.left);
  for (int i = 2; i < n; ++i) {
    const double factor = beside_[i - 1] / diagonal_[i - 1];
    diagonal_[i] -= factor * beside_[i - 1];
    squared_[i] -= factor * squared_[i - 1];
  }
  for (int i = n - 1; i > 0; --i)
    squared_[i] = (squared_[i] - beside_[i] * squared_[i + 1]) / diagonal_[i];

  const double lowest = std::exp(survey_.lowest), highest = std::exp(survey_.highest);
  for (int i = 0; i < n; ++i) {
    // A head that rises along the flow asks for a large K. At the bound, no descent would move it.
    const double k = k_[i] / (squared_[i + 1] - squared_[i]);
    k_[i] = std::isnan(k) ? highest : std::clamp(k > 0 ? k : -30 * k, lowest, highest);
  }
  return k_;
}

// A change that would raise h^2 by c(x) at the same inflow changes the inflow by c(L) / 2R(L), with
// R the resistance from 0. So it raises h^2 by c(x) - c(L) R(x) / R(L).
ZoneFit::Linearised ZoneFit::linearise(std::span<const double> structure, int held) {
  misfit(structure);
  const auto& heads = survey_.heads;
  const int n = aquifer_.zones(), size = structure.size(), rows = residuals_.size();
  const double length = survey_.strip.length, total = aquifer_.resistance(length, n - 1);
  std::vector<double> share, slope;
  for (const auto& [x, head, weight] : heads) {
    const int zone = aquifer_.zone_at(x);
    share.push_back(aquifer_.resistance(x, zone) / total);
    slope.push_back(weight / 2 /
                    std::sqrt(std::max(aquifer_.squared_head(x, zone), 1e-6 * head * head)));
  }

  Linearised at{std::vector<double>(std::size_t(rows) * size), residuals_,
                std::vector<double>(size), std::vector<double>(size)};
  // Fills a column, and returns the derivative of half the misfit.
  const auto fill = [&](int j, double whole, auto change) {
    double* const column = &at.jacobian[std::size_t(j) * rows];
    double* entry = column;
    for (std::size_t i = 0; i < heads.size(); ++i)
      *entry++ = slope[i] * (change(heads[i].x) - whole * share[i]);
    for (const auto& flow : survey_.flows) *entry++ = flow.weight * whole / (2 * total);
    for (const auto& known : survey_.log_k)
      *entry++ = known.weight * (aquifer_.zone_at(known.x) == j);
    return std::inner_product(column, entry, residuals_.begin(), 0.0);
  };

  for (int i = 0; i < n; ++i) {
    const double from = aquifer_.edge(i), to = aquifer_.edge(i + 1);
    fill(i, -aquifer_.rise(i, to),
         [&](double x) { return -aquifer_.rise(i, std::clamp(x, from, to)); });
    at.lower[i] = std::max(survey_.lowest, structure[i] - 2);
    at.upper[i] = std::min(survey_.highest, structure[i] + 2);
  }
  // The misfit has a kink where an edge passes a well, so a step ends there. The next leaves on the
  // side that descends.
  for (int i = 1, j = n; i < n; ++i, ++j) {
    const double edge = structure[j];
    const double jump =
        2 * aquifer_.flow(edge) * (aquifer_.resistivity(i) - aquifer_.resistivity(i - 1));
    const auto [first, end] = std::ranges::equal_range(heads, edge, {}, &Measurement::x);
    const auto room = [&](double gap) { return gap > 1e-7 * length ? 0.45 * gap : 0; };
    double lower = edge - room(edge - aquifer_.edge(i - 1));
    double upper = edge + room(aquifer_.edge(i + 1) - edge);
    if (first != heads.begin()) lower = std::max(lower, (first - 1)->x);
    if (end != heads.end()) upper = std::min(upper, end->x);
    const double rightwards = fill(j, jump, [&](double x) { return jump * (x > edge); });
    if (first != end && rightwards < 0) {
      lower = edge;
    } else if (first != end) {
      fill(j, jump, [&](double x) { return jump * (x >= edge); });
      upper = edge;
    }
    at.lower[j] = lower, at.upper[j] = upper;
  }
  if (held >= 0) at.lower[held] = at.upper[held] = structure[held];
  return at;
}

}  // namespace aquifit
