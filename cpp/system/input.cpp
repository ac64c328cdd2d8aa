#include "system/input.hpp"

#include <algorithm>
#include <cmath>

namespace aquifit {

void Input::assign(const Property& property, std::span<const double> parameters) {
  if (!property.base) return;
  if (property.base == property_.base && property.weights == property_.weights) return;
  property_ = property;
  values_ = property.base->data();
  if (!property.weights) return;

  own_ = *property.base;
  // Neighbours mostly lie in one zone, and so share their factor.
  double last_change = 0, factor = 1;
  for (Index i = 0; i < count(own_); ++i) {
    double change = 0;
    property.weights->for_each(i,
                               [&](Index p, double weight) { change += weight * parameters[p]; });
    if (property.additive) {
      own_[i] += change;
      continue;
    }
    if (change != last_change) factor = std::exp(last_change = change);
    own_[i] = std::min(own_[i] * factor, std::max(own_[i], property.most));
  }
  values_ = own_.data();
}

void Input::follow(const Input& other) {
  property_ = other.property_;
  values_ = other.values_;
  replaced_.clear();
  new_slopes_ = {};
}

}  // namespace aquifit
