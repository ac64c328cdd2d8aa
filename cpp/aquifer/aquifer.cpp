#include "aquifer/aquifer.hpp"

#include "aquifer/lineariser.hpp"
#include "aquifer/newton.hpp"

namespace aquifit {
namespace {

class Aquifer : public Medium {
 public:
  std::string name() const override { return "aquifer"; }
  Names inputs() const override { return {"k", "k22", "k33", "ss", "sy"}; }
  Names stores() const override { return {"sto-ss", "sto-sy"}; }

  void check(const Model& model) const override {
    const Cells& c = model.cells;
    const std::size_t n = c.top.size(), links = model.connections.size();
    require(c.below.size() == n && c.cell_type.size() == n && c.convertible.size() == n,
            "the cell arrays differ in length");
    for (Index i = 0; i < Index(n); ++i)
      require(c.below[i] == kNone || (c.below[i] > i && c.below[i] < Index(n)),
              "the cell below another must come after it");
    for (Index i = 0; i < count(c.inputs); ++i)
      require(c.inputs[i].base || i == aquifer::k22, "the cells lack an input");
    require((c.saturation.empty() || c.saturation.size() == n) &&
                (model.resistance.empty() || model.resistance.size() == links) &&
                (!c.inputs[aquifer::k22].base ||
                 (model.alignment[0].size() == links && model.alignment[1].size() == links)),
            "an array of the cells or the connections has the wrong length");
    for (const Connection& link : model.connections)
      require(link.layer >= 0 && link.layer < count(model.averaging), "a layer has no averaging");
  }

  std::unique_ptr<StepSolver> solver(Conditions& conditions, const SolverChoice& choice,
                                     Team& team) const override {
    return std::make_unique<AquiferSolver>(conditions, choice, team);
  }
  std::unique_ptr<StepLineariser> lineariser(const Conditions& conditions) const override {
    return std::make_unique<AquiferLineariser>(conditions);
  }
};

}  // namespace

const Medium& aquifer_medium() {
  static const Aquifer medium;
  return medium;
}

}  // namespace aquifit
