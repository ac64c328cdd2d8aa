// WEL. With AUTO_FLOW_REDUCE, pumping from a convertible cell fades as 3u^2 - 2u^3, where u runs
// from 0 at the cell's bottom to 1 at the given share of its thickness.
#include "aquifer/saturation.hpp"
#include "system/package_of.hpp"

namespace aquifit {
namespace {

class Wells : public Boundary<Wells> {
 public:
  enum { q };
  static Declaration declare(const Outline&) {
    return {.inputs = {"q"}, .options = {"auto_flow_reduce"}};
  }
  explicit Wells(Description& from) : fading_(from.option("auto_flow_reduce")) {}

  auto inflow(const auto& entry) const {
    const Model& model = entry.model();
    const auto rate = entry.input(q);
    const double fade = fading_ * model.thickness(entry.cell);
    if (fade == 0 || !model.cells.cell_type[entry.cell] || rate * entry.scale() >= 0.0) return rate;
    return rate * smooth_step(entry.lagged_head() - model.cells.bottom[entry.cell], fade);
  }

 private:
  double fading_;
};

const Registration<Wells> wells("wel");

}  // namespace
}  // namespace aquifit
