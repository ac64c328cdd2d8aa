// The contract between the core and a package. To write one, see system/package_of.hpp.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <stdexcept>
#include <variant>

#include "support/require.hpp"
#include "system/declaration.hpp"
#include "system/input.hpp"

namespace aquifit {

class BalancePass;
class Conditions;
class MatrixPass;
class ParameterPass;
class PatternPass;
class RoutingPass;
struct Model;
struct Stress;

using Mode = std::uint8_t;

// The entries of one package during one time step.
struct Table {
  Index size() const { return count(*place); }

  Shared<Index> place;   // see Declaration::Places
  Shared<double> scale;  // what MODFLOW multiplies by: the auxiliary multiplier, the cell's area
  std::vector<Property> inputs;  // these two are in the declared order
  std::vector<Shared<double>> settings;
  std::shared_ptr<const SparseRows> observed;  // entries by the observed flows they are in; or null
};

// What a package is made from: its outline, and the arrays that hold for all steps, by name.
struct Description : Outline {
  using Array = std::variant<std::vector<double>, std::vector<Index>, Names>;

  // Removes an array and returns it. One that no package takes is an error.
  template <class T>
  std::vector<T> take(const std::string& name, Index size = kNone) {
    auto node = arrays.extract(name);
    auto* values = node ? std::get_if<std::vector<T>>(&node.mapped()) : nullptr;
    if (!values || (size != kNone && count(*values) != size))
      throw std::invalid_argument(kind + " needs the array " + name +
                                  ", of another type or length");
    return std::move(*values);
  }

  std::map<std::string, Array> arrays;
};

// Returns the place of a name among the choices.
inline Index choice(const std::string& name, std::initializer_list<const char*> choices) {
  const auto found = std::find(choices.begin(), choices.end(), name);
  if (found == choices.end()) throw std::invalid_argument("unknown name: " + name);
  return found - choices.begin();
}

class Package {
 public:
  virtual ~Package() = default;

  // Throws unless its own arrays and its tables fit the model. The tables' shapes are checked.
  virtual void check(const Model&) const {}

  // Changes the cells' inputs, or adds barriers. Called whenever its table is another.
  virtual void alter(Conditions&, const Stress&) const {}
  // Takes cells out of the solution. Called for every step.
  virtual void hold(Conditions&, const Stress&) const {}
  // Moves heads to where its equations will put them anyway. Called before every evaluation.
  virtual void settle(const Conditions&, const Stress&, std::span<double> /*state*/) const {}
  // Given a solution, sets the modes that go with it, and returns whether any changed. The step is
  // then solved again. `round` counts how often that has happened. The state is a scratch copy.
  virtual bool switch_modes(Conditions&, const Stress&, std::span<double> /*state*/,
                            int /*round*/) const {
    return false;
  }

  // Its terms, with one call for each pass.
  virtual void add_terms(const Stress&, BalancePass&) const {}
  virtual void add_terms(const Stress&, MatrixPass&) const {}
  virtual void add_terms(const Stress&, ParameterPass&) const {}
  virtual void add_terms(const Stress&, PatternPass&) const {}
  virtual void add_terms(const Stress&, RoutingPass&) const {}
  // The values of its unknowns before the first step, and their derivatives.
  virtual void add_start(const Stress&, RoutingPass&) const {}
  virtual void add_start(const Stress&, ParameterPass&) const {}
  // Whether each of its terms stays within one cell, so that they add nothing to the pattern.
  virtual bool is_local() const { return true; }

  // Calls visit(table) for each one that is not that of the step before.
  template <class Visit>
  void for_each_table(Visit visit) const {
    for (Index step = 0; step < count(tables); ++step)
      if (step == 0 || tables[step] != tables[step - 1]) visit(*tables[step]);
  }

  Declaration declared;
  Index entries = 0;                                 // of the first table
  std::vector<std::shared_ptr<const Table>> tables;  // by step
};

struct PackageType {
  Declaration (*declare)(const Outline&);
  std::unique_ptr<Package> (*make)(Description&);
};

// Visible outside the library, so that a package can be tried without building all again.
[[gnu::visibility("default")]] void register_package(const std::string& kind, PackageType type);

// These throw if the kind is unknown, or if what is given is not what the package declares.
Declaration declare_package(const Outline& outline);
std::unique_ptr<Package> make_package(Description description);

}  // namespace aquifit
