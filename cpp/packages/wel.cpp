// WEL. With AUTO_FLOW_REDUCE, pumping from a convertible cell fades as 3u^2 - 2u^3, where u runs
// from 0 at the cell's bottom to 1 at the given share of its thickness, or at the given length. A
// well may have its own.
#include "aquifer/saturation.hpp"
#include "system/package_of.hpp"

namespace aquifit {
namespace {

class Wells : public Boundary<Wells> {
 public:
  enum { q, flow_reduce };  // the second is 0 for a well that has none of its own
  static Declaration declare(const Outline&) {
    return {.inputs = {"q", "flow_reduce"},
            .options = {"auto_flow_reduce", "flow_reduction_length"}};
  }
  explicit Wells(Description& from)
      : fading_(from.option("auto_flow_reduce")),
        by_length_(from.option("flow_reduction_length")) {}

  template <class Entry, class T = ScalarOf<Entry>>
  T inflow(const Entry& entry) const {
    const Model& model = entry.model();
    const T rate = entry.input(q);
    if (fading_ == 0 || !model.cells.cell_type[entry.cell] || rate * entry.scale() >= 0.0)
      return rate;
    const T own = entry.input(flow_reduce);
    T fade = own > 0.0 ? own : T(fading_);
    if (!by_length_)
      fade = (model.code == Code::mf6 ? std::min(fade, T(1)) : fade) * model.thickness(entry.cell);
    return rate * smooth_step(entry.lagged_head() - model.cells.bottom[entry.cell], fade);
  }

 private:
  double fading_;
  bool by_length_;
};

const Registration<Wells> wells("wel");

}  // namespace
}  // namespace aquifit
