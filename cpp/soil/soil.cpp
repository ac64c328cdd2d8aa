#include "soil/soil.hpp"

#include "soil/lineariser.hpp"
#include "soil/newton.hpp"

namespace aquifit {
namespace {

class SoilMedium : public Medium {
 public:
  std::string name() const override { return "soil"; }
  Names inputs() const override {
    return {"kh", "kv", "theta_s", "theta_r", "alpha", "n", "ss", "alpha_k", "n_k", "connectivity"};
  }
  Names stores() const override { return {"storage", "pond"}; }

  void check(const Model& model) const override {
    for (const Property& input : model.cells.inputs)
      require(input.base != nullptr, "the cells lack an input");
    for (Index i = 0; i < model.cell_count(); ++i)
      require(model.cells.area[i] > 0 && model.thickness(i) > 0, "a cell has no volume");
  }

  std::unique_ptr<StepSolver> solver(Conditions& conditions, const SolverChoice& choice,
                                     Team& team) const override {
    return std::make_unique<SoilSolver>(conditions, choice, team);
  }
  std::unique_ptr<StepLineariser> lineariser(const Conditions& conditions) const override {
    return std::make_unique<SoilLineariser>(conditions);
  }
};

}  // namespace

const Medium& soil_medium() {
  static const SoilMedium medium;
  return medium;
}

}  // namespace aquifit
