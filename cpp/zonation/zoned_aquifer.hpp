// Steady Dupuit flow between two fixed heads, with uniform recharge w and zones of conductivity.
//
// The flow per unit width is q(x) = q0 + w x, and d(h^2)/dx = -2 q / K. So within a zone, h^2 is
// linear in the potential P(x) = -(2 q0 + w x) x, with the slope 1 / K, and q0 follows from the
// head at the right end. Chang, Yeh and Huang (2008), Hydrogeology Journal 16, with their equation
// 1 corrected; their lambda is -2 q0.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

namespace aquifit {

struct Strip {
  double length, left, right, recharge;

  // P(to) - P(from), without the cancellation.
  double rise(double inflow, double from, double to) const {
    return -(2 * inflow + recharge * (from + to)) * (to - from);
  }
};

class ZonedAquifer {
 public:
  explicit ZonedAquifer(const Strip& strip) : strip_(strip) {}

  // `edges` are the inner ones, in order.
  void solve(std::span<const double> k, std::span<const double> edges);

  int zones() const { return resistivity_.size(); }
  int zone_at(double x) const;
  double edge(int i) const { return edges_[i]; }  // zone i lies between the edges i and i + 1
  double resistivity(int zone) const { return resistivity_[zone]; }
  double flow(double x) const { return inflow_ + strip_.recharge * x; }
  double squared_head(double x, int zone) const { return squared_[zone] + rise(zone, x); }
  double head(double x, int zone) const { return std::sqrt(std::max(squared_head(x, zone), 0.0)); }
  // The change of h^2 from the zone's left edge to x.
  double rise(int zone, double x) const {
    return resistivity_[zone] * strip_.rise(inflow_, edges_[zone], x);
  }
  // The integral of 1 / K from 0 to x.
  double resistance(double x, int zone) const {
    return resistance_[zone] + resistivity_[zone] * (x - edges_[zone]);
  }
  // Whether h^2 is negative anywhere. It is lowest where the flows from both ends meet.
  bool runs_dry() const;

 private:
  Strip strip_;
  double inflow_ = 0;
  std::vector<double> edges_, resistivity_, resistance_, squared_;
};

}  // namespace aquifit
