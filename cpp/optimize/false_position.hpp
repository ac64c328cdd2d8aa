// Double false position for many roots at once (Huang et al. 2020, equation 12).
//
// A bracket has the end that was kept, a, and the latest one, b, with values of opposite sign. The
// next point is
//
//   x = (a f(b) - m b f(a)) / (f(b) - m f(a)),
//
// where m < 1 draws it towards an end that has been kept twice, and the rules differ in m.
#pragma once

#include <span>
#include <vector>

namespace aquifit {

enum class Rule {
  objective,        // m = the ratio of the last two objectives, the lower over the higher
  anderson_bjorck,  // m = 1 - f(b) / f(the point before b), or 1/2 if that is not positive
  illinois,         // m = 1/2
  plain,            // m = 1
  rank              // m = a weight of each root's own
};

class Brackets {
 public:
  // Where the values have the same sign, the bracket is closed at once on `upper`. With
  // `safeguard`, a bracket that three points have not halved is bisected.
  Brackets(std::span<const double> lower, std::span<const double> upper,
           std::span<const double> at_lower, std::span<const double> at_upper,
           std::span<const double> weights, std::vector<Rule> rules, bool safeguard);

  // Of the points that the rules give, takes that which leaves the narrowest bracket, as judged by
  // the parabola through the last three values.
  std::vector<double> propose(double objective_ratio);
  // Takes the values at the points proposed.
  void update(std::span<const double> values);
  std::vector<double> widths() const;

 private:
  struct Bracket {
    double a, b, at_a, at_b, weight;
    double dropped = 0, at_dropped = 0;  // the end that b replaced
    double damping = 1;                  // the product of the m's since a was kept
    bool kept = false;                   // whether b replaced the point before it
    double next = 0, halved = 0;         // the point proposed; the width when it last halved
    int slow = 0;                        // points since then
  };
  void choose(Bracket& bracket, double objective_ratio) const;

  std::vector<Bracket> brackets_;
  std::vector<Rule> rules_;
  bool safeguard_;
};

}  // namespace aquifit
