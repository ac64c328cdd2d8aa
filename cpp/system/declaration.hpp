// What a package says about itself, and the numbering that follows from that.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "linalg/sparse.hpp"

namespace aquifit {

using Names = std::vector<std::string>;

// As much of a package as its declaration may depend on.
struct Outline {
  double option(const std::string& name) const {
    const auto found = options.find(name);
    return found == options.end() ? 0 : found->second;
  }

  std::string kind;
  Index entries = 0;  // of the first table
  Names columns;      // of every table
  std::map<std::string, double> options;
};

// Each entry of the package has one. All can be observed.
struct Unknown {
  enum Role {
    // Newton's method solves for it, as for the head of a cell. Its terms add up to a net inflow.
    head,
    // It follows from the heads. Its terms add up to its value, and come before those that read it.
    derived
  };
  std::string name;
  Role role;
};

struct Declaration {
  enum class Places { cells, cells_or_none, connections };

  // The columns of its tables. Parameters can act on inputs; settings are discrete, or geometry.
  Names inputs{}, settings{};
  Names options{};
  std::vector<Unknown> unknowns{};
  // Its terms in the water budget, as what follows its kind in their names: "", "-to-mvr".
  Names budget{""};
  Index modes = 0;  // discrete states of each entry, which are kept with every step
  Places places = Places::cells;
  bool alters_cells = false;        // see Package::alter
  bool alters_conductance = false;  // and whether that changes the flow between cells
  bool reads_step_before = false;   // see Stress::before
  std::string medium = "aquifer";
};

// Where a package's own are among the model's unknowns, budget terms and modes.
struct Placement {
  struct Range {
    Index first, stride;
  };
  std::vector<Range> unknowns;
  Index first_term = 0, first_mode = 0;
};

// The unknowns are the heads of the cells, then the packages' heads, then all that are derived.
// The budget opens with the medium's two kinds of storage.
struct Layout {
  static constexpr Index kStores = 2;
  struct Member {
    const Declaration* declared;
    Index entries;
  };

  Layout() = default;
  Layout(Index cells, std::span<const Member> members);

  std::vector<Placement> packages;
  Index heads = 0, unknowns = 0, terms = 0, modes = 0;
};

}  // namespace aquifit
