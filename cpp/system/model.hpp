// A flow model as the core sees it: a graph of cells of some medium, and packages that add terms
// and unknowns to its equations.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "system/package.hpp"

namespace aquifit {

class Medium;

struct Connection {
  Index first, second;
  double first_length, second_length;  // from each centre to the shared face
  double width;                        // of the face; its area, where the connection is vertical
  Index layer;
  bool vertical, staggered;
};

// The program whose equations are followed, where they differ.
enum class Code { mf6, mf2005, nwt };

enum class Averaging {
  harmonic,
  logarithmic,
  thickness_times_logarithmic,
  thickness_times_harmonic,
  arithmetic
};

// The cell type of BCF's unconfined layer, whose saturated thickness has no upper limit.
inline constexpr Index kWithoutTop = -1;

struct Cells {
  std::vector<double> top, bottom, area;
  std::vector<double> initial_head;  // in soil, the pressure head
  std::vector<Property> inputs;      // in the order of Medium::inputs
  // The rest is for an aquifer.
  std::vector<Index> below;        // the next cell down, or kNone
  std::vector<Index> cell_type;    // ICELLTYPE: not 0 where the saturated thickness varies
  std::vector<Index> convertible;  // ICONVERT: not 0 where specific yield applies
  std::vector<double> saturation;  // of a cell of type 0, with THICKSTRT; else empty
};

struct TimeStep {
  double length;
  bool transient;
};

struct Model {
  // Checks that the parts fit together, numbers the unknowns and finds the matrix's pattern.
  void finish();

  Index cell_count() const { return count(cells.top); }
  Index unknowns() const { return layout.unknowns; }
  double thickness(Index cell) const { return cells.top[cell] - cells.bottom[cell]; }
  double fixed_saturation(Index cell) const {
    return cells.saturation.empty() ? 1 : cells.saturation[cell];
  }
  // Only in the standard formulation do cells drop out of the model.
  bool can_dry(Index cell) const { return any_can_dry && cells.cell_type[cell] != 0; }

  const Medium* medium = nullptr;
  Cells cells;
  std::vector<Connection> connections;
  std::vector<std::unique_ptr<Package>> packages;
  // In soil, these are the stretches between the times to land on, which a run divides further.
  std::vector<TimeStep> steps;
  Index parameters = 0;
  Index observed_flows = 0;  // sums of the packages' flows

  // For an aquifer.
  // By connection. With k22: for each end, the cosine squared between the face's normal and k.
  std::array<std::vector<double>, 2> alignment;
  std::vector<double> resistance;    // of a confining bed; empty without any
  std::vector<Averaging> averaging;  // by layer
  Code code = Code::mf6;
  bool newton = false;
  double rounding = 0;  // of the saturation's corners, as a share of the thickness
  bool variable_cv = false, dewatered = false, perched = false, highest_saturation = false;
  bool storage_coefficient = false;
  bool ss_confined_only = false;

  // What `finish` finds.
  Layout layout;
  std::shared_ptr<const Pattern> pattern;
  bool any_can_dry = false;
};

}  // namespace aquifit
