// From Python's description of a model to the core's.
#pragma once

#include "bindings/convert.hpp"
#include "system/medium.hpp"

namespace aquifit {

const Medium& medium_named(const std::string& name);
Outline read_outline(py::handle package);
// The model is yet to be finished.
std::shared_ptr<Model> read_model(const py::dict& description);

}  // namespace aquifit
