// What TVK and TVS share. Each input has a setting, which is not 0 where it replaces the cell's.
#pragma once

#include "aquifer/aquifer.hpp"
#include "system/conditions.hpp"

namespace aquifit {

// The package's inputs stand for those of the cells from `first` on.
inline void replace_in_cells(Conditions& conditions, const Stress& stress,
                             aquifer::CellInput first) {
  for (Index c = 0; c < count(stress.inputs); ++c)
    for (Index i = 0; i < stress.size(); ++i)
      if (Input& of_cells = conditions.cells[first + c]; stress.setting(c, i) && of_cells.given())
        of_cells.replace(stress.place(i), stress.inputs[c], i);
}

}  // namespace aquifit
