#include "bindings/convert.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core of aquifit. It is private: see _core.pyi.";
  aquifit::bind_io(module);
  aquifit::bind_linalg(module);
  aquifit::bind_system(module);
  aquifit::bind_sensitivity(module);
  aquifit::bind_optimize(module);
  aquifit::bind_statistics(module);
  aquifit::bind_reduction(module);
  aquifit::bind_zoned(module);
}
