#include "optimize/false_position.hpp"

#include <algorithm>
#include <cmath>

#include "support/require.hpp"

namespace aquifit {
namespace {

constexpr int kPatience = 3;

bool opposite(double a, double b) { return (a < 0 && b > 0) || (a > 0 && b < 0); }

}  // namespace

Brackets::Brackets(std::span<const double> lower, std::span<const double> upper,
                   std::span<const double> at_lower, std::span<const double> at_upper,
                   std::span<const double> weights, std::vector<Rule> rules, bool safeguard)
    : rules_(std::move(rules)), safeguard_(safeguard) {
  for (const auto& each : {upper, at_lower, at_upper, weights})
    require(each.size() == lower.size(), "the arrays of the brackets differ in length");
  require(!rules_.empty(), "a bracket needs a rule");
  brackets_.reserve(lower.size());
  for (std::size_t i = 0; i < lower.size(); ++i) {
    require(weights[i] > 0, "the weights of the brackets must be positive");
    Bracket bracket{lower[i], upper[i], at_lower[i], at_upper[i], weights[i]};
    if (!opposite(at_lower[i], at_upper[i]))
      bracket.a = bracket.b = at_lower[i] == 0 ? lower[i] : upper[i];
    bracket.next = bracket.b;
    bracket.halved = std::abs(bracket.b - bracket.a);
    brackets_.push_back(bracket);
  }
}

void Brackets::choose(Bracket& e, double objective_ratio) const {
  auto point = [&](double m) { return e.b + (e.a - e.b) * e.at_b / (e.at_b - m * e.at_a); };
  if (!e.kept) {
    e.next = point(1);
    return;
  }
  const double slope = (e.at_b - e.at_a) / (e.b - e.a);
  const double bend = ((e.at_dropped - e.at_b) / (e.dropped - e.b) - slope) / (e.dropped - e.a);
  const double gained = 1 - e.at_b / e.at_dropped, before = e.damping;
  const double factors[] = {objective_ratio, gained > 0 ? gained : 0.5, 0.5, 1, e.weight};
  double narrowest = INFINITY;
  for (Rule rule : rules_) {
    const double m = before * factors[static_cast<int>(rule)], x = point(m);
    const double value = e.at_b + (x - e.b) * (slope + bend * (x - e.a));
    const double width = std::abs(x - (opposite(value, e.at_b) ? e.b : e.a));
    if (width < narrowest) narrowest = width, e.next = x, e.damping = m;
  }
}

std::vector<double> Brackets::propose(double objective_ratio) {
  require(objective_ratio > 0 && objective_ratio <= 1, "the ratio must lie in (0, 1]");
  std::vector<double> points(brackets_.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    Bracket& e = brackets_[i];
    if (e.a == e.b)
      e.next = e.b;
    else if (safeguard_ && e.slow >= kPatience)
      e.next = (e.a + e.b) / 2;
    else
      choose(e, objective_ratio);
    points[i] = e.next;
  }
  return points;
}

void Brackets::update(std::span<const double> values) {
  require(values.size() == brackets_.size(), "there must be a value for each bracket");
  for (std::size_t i = 0; i < values.size(); ++i) {
    Bracket& e = brackets_[i];
    if (e.a == e.b) continue;
    e.kept = !opposite(values[i], e.at_b) && e.next != e.b;
    if (opposite(values[i], e.at_b)) e.a = e.b, e.at_a = e.at_b, e.damping = 1;
    e.dropped = e.b, e.at_dropped = e.at_b;
    e.b = e.next, e.at_b = values[i];
    if (values[i] == 0) e.a = e.b;
    ++e.slow;
    if (const double width = std::abs(e.b - e.a); width <= e.halved / 2)
      e.halved = width, e.slow = 0;
  }
}

std::vector<double> Brackets::widths() const {
  std::vector<double> result;
  for (const Bracket& e : brackets_) result.push_back(std::abs(e.b - e.a));
  return result;
}

}  // namespace aquifit
