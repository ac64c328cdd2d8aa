// All that the flow terms need to know during one time step, for one set of parameters.
#pragma once

#include <cstdint>
#include <span>
#include <stdexcept>
#include <vector>

#include "flow/model.hpp"
#include "support/buffer.hpp"

namespace aquifit {

struct StepFailure : std::runtime_error {
  StepFailure(const char* reason, Index worst_cell, double its_imbalance, Index its_step = 0)
      : std::runtime_error(reason), step(its_step), cell(worst_cell), imbalance(its_imbalance) {}

  Index step, cell;
  double imbalance;  // volume per time
};

// A property with the parameters applied.
class Field {
 public:
  void assign(const Property& property, std::span<const double> parameters);

  double operator[](Index i) const { return values_[i]; }
  const double* data() const { return values_; }
  bool varies() const { return property_.weights != nullptr; }
  bool varies(Index i) const { return property_.weights && !property_.weights->empty(i); }
  // Calls visit(parameter, d value / d parameter).
  template <class Visit>
  void for_each_slope(Index i, Visit visit) const {
    const double slope = property_.additive ? 1 : values_[i];
    property_.weights->for_each(i, [&](Index p, double weight) { visit(p, weight * slope); });
  }

 private:
  Property property_;
  std::vector<double> adjusted_;
  const double* values_ = nullptr;
};

// Where a flow is counted: a term of the budget, and any gauges.
struct Account {
  Index term;
  const SparseRows* gauges = nullptr;
  Index entry = 0;
};

// One package during the step.
struct Stress {
  Index size() const { return table->size(); }
  Index place(Index entry) const { return (*table->place)[entry]; }
  double scale(Index entry) const { return (*table->scale)[entry]; }
  Account account(Index entry) const { return {term, table->gauges.get(), entry}; }

  const Package* package = nullptr;
  const Table* table = nullptr;
  Index term = 0;
  std::vector<Field> columns;
};

enum class Status : std::uint8_t { active, fixed, dry };

// An entry of a package.
struct Boundary {
  Index package, entry;
};

// Most connections are regular: they join two active cells by a constant conductance. Their part of
// the equations is one matrix, which changes only with the cells' status and with the barriers.
struct Conduction {
  Buffer<double> saturated;      // by connection: its conductance when both cells are saturated
  Buffer<double> matrix;         // by slot
  std::vector<Index> irregular;  // the other connections that carry water
  std::vector<Index> held;       // the cells that are not active
  std::vector<Status> status;    // what all this is for
  int version = 0;
};

class Conditions {
 public:
  Conditions(const Model& flow_model, std::span<const double> parameters);

  // Moves to a step, in any order. `known` has the state at its start or at its end, and says by
  // NaN which cells are dry.
  void move_to(Index step, std::span<const double> previous_state, std::span<const double> known);

  // To be called after a change of `status`.
  void update_conduction();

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

  const Model& model;
  Field k, k22, k33, ss, sy;
  std::array<Field, soil::properties> soil;
  std::vector<Stress> stresses;
  TimeStep time{};
  std::span<const double> previous;
  std::vector<Status> status;
  std::vector<Boundary> fixed_by;  // by cell, where it is fixed
  // The barriers on each connection, as a linked list in the order of the input.
  struct Barrier {
    Boundary boundary;
    Index next;
  };
  std::vector<Index> first_barrier;
  std::vector<Barrier> barriers;
  Conduction conduction;
  bool picard = false;
  double blur = 0;  // of the upstream saturation, on the way to a hard solution

 private:
  void link_barriers();

  std::vector<double> parameters_;
};

}  // namespace aquifit
