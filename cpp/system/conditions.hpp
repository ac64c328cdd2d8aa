// All that the flow terms need to know during one time step, for one set of parameters.
#pragma once

#include <cstdint>
#include <span>
#include <stdexcept>
#include <vector>

#include "system/model.hpp"

namespace aquifit {

struct StepFailure : std::runtime_error {
  StepFailure(const char* reason, Index worst_cell, double its_imbalance, Index its_step = 0)
      : std::runtime_error(reason), step(its_step), cell(worst_cell), imbalance(its_imbalance) {}

  Index step, cell;
  double imbalance;            // volume per time
  std::vector<Index> cut_off;  // cells that share this imbalance, and that no boundary answers to
};

// A step of a run: one of the model's, or a part of it.
struct Step : TimeStep {
  Index index;         // among the model's steps
  Index index_before;  // the same for the run's step before; kNone for its first
};

// Where a flow is counted: in a term of the budget, unless that is kNone, and in observed flows.
struct Account {
  template <class Visit>
  void for_each_observed(Visit visit) const {
    if (observed) observed->for_each(entry, visit);
  }

  Index term;
  const SparseRows* observed = nullptr;
  Index entry = 0;
};

// One package during the step.
struct Stress {
  Index size() const { return table->size(); }
  Index place(Index entry) const { return (*table->place)[entry]; }
  double scale(Index entry) const { return (*table->scale)[entry]; }
  double setting(Index column, Index entry) const { return (*table->settings[column])[entry]; }
  // These three take the place of the unknown, the mode or the term in the declaration.
  Index unknown(Index which, Index entry) const {
    return placement->unknowns[which].first + placement->unknowns[which].stride * entry;
  }
  Index mode(Index which, Index entry) const {
    return placement->first_mode + package->declared.modes * entry + which;
  }
  Account account(Index entry, Index term = 0) const {
    return {placement->first_term + term, table->observed.get(), entry};
  }

  const Package* package = nullptr;
  const Placement* placement = nullptr;
  const Table* table = nullptr;
  std::vector<Input> inputs;
  // The package in the step before, if it declares that it reads that. Null in the first step.
  const Stress* before = nullptr;
};

enum class Status : std::uint8_t { active, fixed, dry };

// An entry of a package, whose first input is the value in question.
struct Source {
  const Stress* stress;
  Index entry;
};

class Conditions {
 public:
  Conditions(const Model& flow_model, std::span<const double> parameters);
  Conditions(const Conditions&) = delete;

  // Moves to a step, in any order. `known` has the state at its start or at its end, and says by
  // NaN which cells are dry. The modes stay as they are.
  void move_to(const Step& step, std::span<const double> previous_state,
               std::span<const double> known);

  bool active(Index cell) const { return status[cell] == Status::active; }
  // The cell itself, or the first one under it that is not dry; the lowest, if all are.
  Index highest_wet(Index cell) const {
    while (status[cell] == Status::dry && model.cells.below[cell] != kNone)
      cell = model.cells.below[cell];
    return cell;
  }
  // In a Picard iteration, coefficients keep the value they have at the last heads.
  template <class T>
  T lagged(const T& head) const {
    if constexpr (!std::is_same_v<T, double>)
      if (picard) return head.value;
    return head;
  }

  // For Package::hold.
  void fix(Index cell, Source head) {
    status[cell] = Status::fixed;
    fixed_by[cell] = head;
  }
  // For Package::alter.
  void add_barrier(Index connection, Source hydchr) {
    Index* link = &first_barrier[connection];
    while (*link != kNone) link = &barriers[*link].next;
    *link = count(barriers);
    barriers.push_back({hydchr, kNone});
  }

  const Model& model;
  // The cells' inputs: as the model gives them, and as packages have altered them for this step.
  std::vector<Input> initial_cells, cells;
  std::vector<Stress> stresses;  // by package
  TimeStep time{};
  std::span<const double> previous;
  std::vector<Mode> modes;
  std::vector<Status> status;
  std::vector<Source> fixed_by;  // by cell, where it is fixed
  // The barriers on each connection, as a linked list in the order of the input.
  struct Barrier {
    Source source;
    Index next;
  };
  std::vector<Index> first_barrier;
  std::vector<Barrier> barriers;
  int conductance_version = 1;  // grows when packages alter the conductances
  bool picard = false;
  double smoothing = 0;  // of the upstream saturation, on the way to a hard solution

 private:
  // Returns whether the table is another than it was.
  bool load(Stress& stress, Index step) const;
  void alter_cells();

  std::vector<double> parameters_;
  std::vector<Stress> stresses_before_;
};

}  // namespace aquifit
