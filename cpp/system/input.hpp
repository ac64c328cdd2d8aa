// The real-valued inputs of a model, with the parameters applied.
#pragma once

#include <cmath>
#include <memory>
#include <span>
#include <vector>

#include "linalg/sparse.hpp"

namespace aquifit {

// Tables repeat from step to step, so their arrays are shared.
template <class T>
using Shared = std::shared_ptr<const std::vector<T>>;

// Values that parameters may change. With a = weights * parameters, each is base * exp(a), or
// base + a where it is an elevation.
struct Property {
  Shared<double> base;                        // null where the model does not give it
  std::shared_ptr<const SparseRows> weights;  // entries by parameters; null where none acts
  bool additive = false;
  double most = INFINITY;  // no factor takes a value higher than this
};

// A property at one set of parameters. It does not show its values: a formula gets them from its
// term, in a scalar that carries their derivatives. See system/pass.hpp.
class Input {
 public:
  Input() = default;
  Input(Input&&) = default;

  void assign(const Property& property, std::span<const double> parameters);
  // Takes the values of another, which must outlive this one.
  void follow(const Input& other);
  // Takes one value, with its slopes, from an entry of another.
  void replace(Index i, const Input& by, Index entry);

  bool given() const { return values_ != nullptr; }
  bool varies() const { return property_.weights || !new_slopes_.column.empty(); }
  bool varies(Index i) const {
    if (is_replaced(i)) return !new_slopes_.empty(replaced_[i]);
    return property_.weights && !property_.weights->empty(i);
  }
  // Calls visit(parameter, d value / d parameter), for a value that varies.
  template <class Visit>
  void for_each_slope(Index i, Visit visit) const {
    if (is_replaced(i)) return new_slopes_.for_each(replaced_[i], visit);
    const double slope = property_.additive ? 1 : values_[i] * (values_[i] < property_.most);
    property_.weights->for_each(i, [&](Index p, double weight) { visit(p, weight * slope); });
  }

 private:
  friend struct WithoutDerivatives;

  bool is_replaced(Index i) const { return !replaced_.empty() && replaced_[i] != kNone; }

  Property property_;
  std::vector<double> own_;
  const double* values_ = nullptr;
  std::vector<Index> replaced_;  // by value: its row of new_slopes_, or kNone; empty if none is
  SparseRows new_slopes_;
};

// The one way to the bare values, for code whose results are not differentiated by the parameters.
struct WithoutDerivatives {
  static double input(const Input& from, Index i) { return from.values_[i]; }
  static const double* all(const Input& from) { return from.values_; }
};

inline void Input::replace(Index i, const Input& by, Index entry) {
  if (replaced_.empty()) {
    own_.assign(values_, values_ + property_.base->size());
    values_ = own_.data();
    replaced_.assign(own_.size(), kNone);
  }
  own_[i] = by.values_[entry];
  replaced_[i] = new_slopes_.rows();
  if (by.varies(entry))
    by.for_each_slope(entry, [&](Index p, double slope) {
      new_slopes_.column.push_back(p);
      new_slopes_.value.push_back(slope);
    });
  new_slopes_.start.push_back(count(new_slopes_.column));
}

}  // namespace aquifit
