// Whether the water balance of a step closes, and where it does not.
#pragma once

#include "system/equations.hpp"

namespace aquifit {

// Whether what enters the model leaves it or is stored, but for a small share of the budget's terms
// and `rounding`, which is a flow.
bool closes(const Model& model, const Balance& balance, double rounding);

// Whether some cells that are cut off from every boundary have heads beyond this size.
bool has_run_away(const Conditions& conditions, const Balance& balance,
                  std::span<const double> matrix, std::span<const double> state, double far);

// Says why a step has failed, from the balance and the matrix at the last heads that were tried.
StepFailure diagnose(const Conditions& conditions, const Balance& balance,
                     std::span<const double> matrix);

}  // namespace aquifit
