// A flow model as the core sees it: a graph of cells, and tables of boundaries for each time step.
//
// The unknowns are the heads of the cells, and then those of the multi-aquifer wells. After them
// come those that follow from the heads: one for each such well, and three for each stream reach.
//
// In a model of soil they are the pressure heads of the cells, and then one for each face that rain
// falls on. Its steps are the stretches between the times to land on, which a run divides further.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "linalg/sparse.hpp"

namespace aquifit {

// Tables repeat from step to step, so their arrays are shared.
template <class T>
using Shared = std::shared_ptr<const std::vector<T>>;

// Values that parameters may change. With a = weights * parameters, each is base * exp(a), or
// base + a where it is an elevation.
struct Property {
  Shared<double> base;
  std::shared_ptr<const SparseRows> weights;  // entries by parameters; null where none acts
  bool additive = false;
};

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
  std::vector<double> top, bottom, area, initial_head;
  std::vector<Index> below;        // the next cell down, or kNone
  std::vector<Index> cell_type;    // ICELLTYPE: not 0 where the saturated thickness varies
  std::vector<Index> convertible;  // ICONVERT: not 0 where specific yield applies
  std::vector<double> saturation;  // of a cell of type 0, with THICKSTRT; else empty
  Property k, k22, k33, ss, sy;    // k22 has no base where it equals k
};

// The columns of each kind are listed in the file of its term.
enum class Kind { chd, wel, rch, evt, riv, drn, ghb, hfb, sfr, maw, soil };
enum class SoilKind { pressure, flux, free_drainage, outlet, rain, water_content };

namespace soil {
// The two exponents n are held as n - 1, so that no multiplier takes them to 1.
enum Name { kh, kv, theta_s, theta_r, alpha, n, ss, alpha_k, n_k, connectivity, properties };
}  // namespace soil

// The boundaries of one package during one time step.
struct Table {
  Index size() const { return count(*place); }

  Shared<Index> place;   // the cell; the connection of a barrier; kNone for a reach without a cell
  Shared<double> scale;  // what MODFLOW multiplies by: the auxiliary multiplier, the cell's area
  std::vector<Property> columns;
  std::shared_ptr<const SparseRows> gauges;  // entries by the gauges that count their flow; or null
};

struct Outlet {
  enum class Rule { share, fraction, excess, threshold, up_to };
  Index reach;
  Rule rule;  // all but `share` are diversions
};

struct Reach {
  double length, slope, bed_top, bed_thickness;
  std::vector<Outlet> outlets;  // diversions take their water in this order
};

// A point of a channel's cross-section. The roughness, a share of Manning's n, holds up to the
// next.
struct Station {
  double across, height, roughness;
};

struct Network {
  Index inflow(Index reach) const { return first_unknown + 3 * reach; }
  Index outflow(Index reach) const { return inflow(reach) + 1; }
  Index stage(Index reach) const { return inflow(reach) + 2; }

  std::vector<Reach> reaches;
  std::vector<std::vector<Station>> sections;
  std::vector<Index> downstream_order;
  double manning_constant = 1;
  Index first_unknown = 0;
};

struct Screen {
  Index well, cell;
  double top, bottom;
  double skin_k, skin_radius;  // the first is the conductance, where that is specified
};

struct Well {
  enum class Equation { specified, thiem, skin, cumulative, mean };
  double radius, initial_head;
  Equation equation;
};

struct WellField {
  Index head(Index well) const { return first_head + well; }
  Index potential(Index well) const { return first_potential + well; }

  std::vector<Well> wells;
  std::vector<Screen> screens;
  bool storage = true, flow_correction = false;
  Index first_head = 0, first_potential = 0;
};

struct Package {
  Kind kind;
  bool fixed_cell = false;    // RCH and EVT do not pass down through dry cells
  double flow_reduction = 0;  // WEL: the share of a cell's thickness over which pumping fades
  Network network;            // SFR
  WellField field;            // MAW
  std::vector<std::shared_ptr<const Table>> tables;  // by step
  SoilKind soil_kind = SoilKind::flux;
  Index first_pond = 0;  // rain: the unknown of its first face
};

struct TimeStep {
  double length;
  bool transient;
};

struct Model {
  // Checks that the parts fit together, numbers the unknowns and finds the matrix's pattern.
  void finish();

  bool is_soil() const { return !soil.empty(); }
  Index cell_count() const { return count(cells.top); }
  Index unknowns() const { return pattern->size(); }
  double thickness(Index cell) const { return cells.top[cell] - cells.bottom[cell]; }
  double fixed_saturation(Index cell) const {
    return cells.saturation.empty() ? 1 : cells.saturation[cell];
  }
  // Only in the standard formulation do cells drop out of the model.
  bool can_dry(Index cell) const { return !newton && cells.cell_type[cell] != 0; }

  // The budget has a term for each package, and then one for each kind of storage.
  Index budget_terms() const { return count(packages) + 2; }

  Cells cells;  // of soil: only top, bottom, area, and the initial pressure as the head
  std::vector<Property> soil;  // by soil::Name; empty for an aquifer
  std::vector<Connection> connections;
  // By connection. With k22: for each end, the cosine squared between the face's normal and k.
  std::array<std::vector<double>, 2> alignment;
  std::vector<double> resistance;    // of a confining bed; empty without any
  std::vector<Averaging> averaging;  // by layer
  std::vector<Package> packages;
  std::vector<TimeStep> steps;
  Code code = Code::mf6;
  bool newton = false;
  double rounding = 0;  // of the saturation's corners, as a share of the thickness
  bool variable_cv = false, dewatered = false, perched = false;
  bool storage_coefficient = false;
  bool ss_confined_only = false;
  Index parameters = 0;
  Index gauges = 0;  // sums of boundary flows that are observed

  std::shared_ptr<const Pattern> pattern;
  Index head_count = 0;  // cells and wells
  bool any_can_dry = false;
  bool symmetric = false;  // whether the matrix always is
};

}  // namespace aquifit
