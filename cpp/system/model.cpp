#include "system/model.hpp"

#include <algorithm>
#include <unordered_set>

#include "system/medium.hpp"
#include "system/pass.hpp"

namespace aquifit {
namespace {

class Validator {
 public:
  explicit Validator(const Model& model) : model_(model) {}

  void check_cells() {
    const Cells& c = model_.cells;
    const std::size_t n = c.top.size();
    require(n > 0 && c.bottom.size() == n && c.area.size() == n && c.initial_head.size() == n,
            "the cell arrays differ in length, or are empty");
    for (const Property& property : c.inputs)
      if (property.base || property.weights) check(property, n);
    for (const Connection& link : model_.connections)
      require(link.first >= 0 && link.first < link.second && link.second < model_.cell_count(),
              "a connection must join a cell to a later one");
    model_.medium->check(model_);
  }

  void check(const Package& package) {
    const Declaration& declared = package.declared;
    require(declared.medium == model_.medium->name(), "a package does not fit the model");
    require(package.tables.size() == model_.steps.size() &&
                std::ranges::count(package.tables, nullptr) == 0,
            "a package needs a table for each step");
    using enum Declaration::Places;
    const Index lowest = declared.places == cells_or_none ? kNone : 0;
    const Index end =
        declared.places == connections ? count(model_.connections) : model_.cell_count();
    package.for_each_table([&](const Table& table) {
      require(table.place && table.scale && count(*table.scale) == table.size(),
              "a table has the wrong shape");
      require(all_within(*table.place, lowest, end), "a boundary lies outside the grid");
      const auto& first = package.tables[0]->place;
      if (!declared.unknowns.empty() || declared.modes > 0)
        require(table.place == first || *table.place == *first,
                "a package with unknowns or modes must keep its entries");
      for (const Property& input : table.inputs) check(input, table.size());
      for (const Shared<double>& setting : table.settings) check({setting, {}}, table.size());
      if (table.observed) table.observed->check(table.size(), model_.observed_flows);
    });
    require(package.tables[0]->size() == package.entries, "a package miscounts its entries");
    package.check(model_);
  }

 private:
  void check(const Property& property, std::size_t size) {
    require(property.base && property.base->size() == size, "a property has the wrong length");
    if (!property.weights) return;
    require(property.weights->rows() == Index(size), "a property's weights do not fit it");
    if (checked_.insert(property.weights.get()).second)
      property.weights->check(size, model_.parameters);
  }

  const Model& model_;
  std::unordered_set<const SparseRows*> checked_;
};

// Whether a package's terms may reach other unknowns in this step than in the one before.
bool may_differ(const Model& model, const Package& package, Index step) {
  if (step == 0 || model.steps[step].transient != model.steps[step - 1].transient) return true;
  auto same = [](const auto& a, const auto& b) { return a == b || *a == *b; };
  auto changes = [&](Index i) {
    const Table &now = *package.tables[i], &before = *package.tables[i - 1];
    return !same(now.place, before.place) ||
           !std::ranges::equal(now.settings, before.settings, same);
  };
  return changes(step) || (package.declared.reads_step_before && (step == 1 || changes(step - 1)));
}

// Notes what the packages' terms touch: with all cells active, and all modes off and then on.
void add_package_edges(const Model& model, std::vector<Edge>& edges) {
  if (std::ranges::all_of(model.packages, &Package::is_local)) return;
  Conditions conditions(model, std::vector<double>(model.parameters, 0));
  std::vector<double> state = model.cells.initial_head;
  state.resize(model.unknowns(), 0);
  std::vector<Edge> found;
  PatternPass pass(conditions, state, found);
  for (Index step = 0; step < count(model.steps); ++step)
    for (Index p = 0; p < count(model.packages); ++p) {
      const Package& package = *model.packages[p];
      if (package.is_local() || !may_differ(model, package, step)) continue;
      conditions.move_to({{1, model.steps[step].transient}, step, step - 1}, state, state);
      std::ranges::fill(conditions.status, Status::active);
      for (Mode mode = 0; mode <= (package.declared.modes > 0); ++mode) {
        std::ranges::fill(conditions.modes, mode);
        package.add_terms(conditions.stresses[p], pass);
      }
      std::ranges::sort(found);
      found.erase(std::unique(found.begin(), found.end()), found.end());
    }
  edges.insert(edges.end(), found.begin(), found.end());
}

}  // namespace

void Model::finish() {
  require(!steps.empty(), "a model needs a time step");
  for (const TimeStep& step : steps) require(step.length >= 0, "a time step has a negative length");
  require(all_within(std::array{parameters, observed_flows}, 0, kMostItems),
          "the number of parameters or of observed flows is out of range");
  Validator validator(*this);
  validator.check_cells();
  any_can_dry = !newton && !std::ranges::all_of(cells.cell_type, std::logical_not{});
  std::vector<Layout::Member> members;
  for (const auto& package : packages) {
    validator.check(*package);
    members.push_back({&package->declared, package->entries});
  }
  layout = Layout(cell_count(), members);

  std::vector<Edge> edges;
  edges.reserve(connections.size());
  for (const Connection& link : connections) edges.emplace_back(link.first, link.second);
  add_package_edges(*this, edges);
  pattern = std::make_shared<Pattern>(unknowns(), edges);
}

}  // namespace aquifit
