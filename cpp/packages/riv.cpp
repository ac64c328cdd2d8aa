// RIV. The inflow is cond * (stage - head); a head under rbot counts as rbot.
#include "system/package_of.hpp"

namespace aquifit {
namespace {

struct Rivers : Boundary<Rivers> {
  enum { stage, cond, rbot };
  static Declaration declare(const Outline&) { return {.inputs = {"stage", "cond", "rbot"}}; }

  auto inflow(const auto& entry) const {
    return entry.input(cond) * (entry.input(stage) - std::max(entry.input(rbot), entry.head));
  }
};

const Registration<Rivers> rivers("riv");

}  // namespace
}  // namespace aquifit
