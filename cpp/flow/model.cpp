#include "flow/model.hpp"

#include <algorithm>
#include <unordered_set>

#include "support/require.hpp"

namespace aquifit {
namespace {

bool columns_fit(Kind kind, Index columns) {
  switch (kind) {
    case Kind::ghb:
      return columns == 2;
    case Kind::riv:
    case Kind::drn:
      return columns == 3;
    case Kind::evt:
      return columns >= 4 && columns % 2 == 0;
    case Kind::sfr:
      return columns == 11;
    case Kind::maw:
      return columns == 12;
    case Kind::soil:
      return columns == 5;
    default:
      return columns == 1;
  }
}

class Validator {
 public:
  explicit Validator(const Model& model) : model_(model) {}

  void check_cells() {
    const Cells& c = model_.cells;
    const std::size_t n = c.top.size();
    require(n > 0 && c.bottom.size() == n && c.area.size() == n && c.initial_head.size() == n &&
                c.below.size() == n && c.cell_type.size() == n && c.convertible.size() == n,
            "the cell arrays differ in length, or are empty");
    for (Index i = 0; i < Index(n); ++i)
      require(c.below[i] == kNone || (c.below[i] > i && c.below[i] < Index(n)),
              "the cell below another must come after it");
    for (const Property* property : {&c.k, &c.k33, &c.ss, &c.sy}) check(*property, n);
    if (c.k22.base || c.k22.weights) check(c.k22, n);
    check_connections();
    const std::size_t links = model_.connections.size();
    require((c.saturation.empty() || c.saturation.size() == n) &&
                (model_.resistance.empty() || model_.resistance.size() == links) &&
                (!c.k22.base ||
                 (model_.alignment[0].size() == links && model_.alignment[1].size() == links)),
            "an array of the cells or the connections has the wrong length");
    for (const Connection& link : model_.connections)
      require(link.layer >= 0 && link.layer < count(model_.averaging), "a layer has no averaging");
  }

  void check_soil() {
    const Cells& c = model_.cells;
    const std::size_t n = c.top.size();
    require(n > 0 && c.bottom.size() == n && c.area.size() == n && c.initial_head.size() == n &&
                count(model_.soil) == soil::properties,
            "the cell arrays differ in length, or are empty");
    for (const Property& property : model_.soil) check(property, n);
    for (Index i = 0; i < Index(n); ++i)
      require(c.area[i] > 0 && model_.thickness(i) > 0, "a cell has no volume");
    check_connections();
  }

  void check(const Package& package) {
    require((package.kind == Kind::soil) == model_.is_soil(), "a package does not fit the model");
    require(package.tables.size() == model_.steps.size(), "a package needs a table for each step");
    const Index reaches = count(package.network.reaches);
    require((reaches == 0 || package.kind == Kind::sfr) &&
                (package.field.wells.empty() || package.kind == Kind::maw),
            "only SFR has reaches, and only MAW has wells");
    require(count(inverse_permutation(package.network.downstream_order)) == reaches,
            "the order of the reaches does not fit the network");
    for (const Reach& reach : package.network.reaches)
      for (const Outlet& outlet : reach.outlets)
        require(outlet.reach >= 0 && outlet.reach < reaches, "an outlet leads to no reach");

    for (const Screen& screen : package.field.screens)
      require(screen.well >= 0 && screen.well < count(package.field.wells) && screen.cell >= 0 &&
                  screen.cell < model_.cell_count(),
              "a screen has no well, or no cell");
    for (const auto& section : package.network.sections)
      require(!section.empty(), "a section is empty");

    const bool stream = package.kind == Kind::sfr;
    const Index places =
        package.kind == Kind::hfb ? count(model_.connections) : model_.cell_count();
    for (const auto& table : package.tables) {
      if (table != package.tables.front() && table == *(&table - 1)) continue;
      require(table && table->place && table->scale && count(*table->scale) == table->size() &&
                  columns_fit(package.kind, count(table->columns)),
              "a table has the wrong shape");
      require(all_within(*table->place, stream ? kNone : 0, places),
              "a boundary lies outside the grid");
      require(package.kind != Kind::soil || table->place == package.tables[0]->place,
              "a boundary of soil must keep its faces");
      require(!stream || (table->size() == reaches && table->place == package.tables[0]->place),
              "the reaches must keep their cells");
      for (const Property& column : table->columns) check(column, table->size());
      require(package.kind != Kind::maw || table->size() == count(package.field.wells),
              "a table must have all wells");
      require(!stream || !table->columns.back().weights, "no parameter can choose a section");
      for (Index r = 0; r < reaches; ++r) {
        const double section = (*table->columns.back().base)[r];
        require(section >= 0 && section < count(package.network.sections), "no such section");
      }
      if (table->gauges) table->gauges->check(table->size(), model_.gauges);
    }
  }

 private:
  void check_connections() {
    for (const Connection& link : model_.connections)
      require(link.first >= 0 && link.first < link.second && link.second < model_.cell_count(),
              "a connection must join a cell to a later one");
  }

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

void add_stream_edges(const Model& model, const Package& package, std::vector<Edge>& edges) {
  const Network& network = package.network;
  for (Index r = 0; r < count(network.reaches); ++r) {
    edges.emplace_back(network.inflow(r), network.outflow(r));
    edges.emplace_back(network.inflow(r), network.stage(r));
    for (const Outlet& outlet : network.reaches[r].outlets)
      edges.emplace_back(network.outflow(r), network.inflow(outlet.reach));
    // When its cell dries, a reach exchanges water with the one below.
    for (Index cell = (*package.tables[0]->place)[r]; cell != kNone;
         cell = model.can_dry(cell) ? model.cells.below[cell] : kNone)
      for (Index unknown : {network.inflow(r), network.outflow(r), network.stage(r)})
        edges.emplace_back(cell, unknown);
  }
}

}  // namespace

void Model::finish() {
  require(!steps.empty(), "a model needs a time step");
  for (const TimeStep& step : steps) require(step.length >= 0, "a time step has a negative length");
  require(all_within(std::array{parameters, gauges}, 0, kMostItems),
          "the number of parameters or of gauges is out of range");
  Validator validator(*this);
  is_soil() ? validator.check_soil() : validator.check_cells();
  for (Index cell = 0; !is_soil() && cell < cell_count(); ++cell) any_can_dry |= can_dry(cell);
  std::vector<Edge> edges;
  edges.reserve(connections.size());
  for (const Connection& link : connections) edges.emplace_back(link.first, link.second);
  Index size = cell_count();
  for (Package& package : packages) {
    validator.check(package);
    package.field.first_head = std::exchange(size, size + count(package.field.wells));
    if (package.soil_kind != SoilKind::rain) continue;
    package.first_pond = size;
    for (Index cell : *package.tables[0]->place) edges.emplace_back(cell, size++);
  }
  head_count = size;
  for (Package& package : packages) {
    WellField& field = package.field;
    field.first_potential = std::exchange(size, size + count(field.wells));
    for (Index w = 0; w < count(field.wells); ++w)
      edges.emplace_back(field.head(w), field.potential(w));
    for (const Screen& screen : field.screens)
      for (Index unknown : {field.head(screen.well), field.potential(screen.well)})
        edges.emplace_back(screen.cell, unknown);
  }
  for (Package& package : packages) {
    if (package.kind != Kind::sfr) continue;
    package.network.first_unknown = size;
    size += 3 * count(package.network.reaches);
    add_stream_edges(*this, package, edges);
  }
  symmetric = !is_soil() && size == cell_count() && !perched &&
              std::ranges::all_of(cells.cell_type, std::logical_not{});
  pattern = std::make_shared<Pattern>(size, edges);
}

}  // namespace aquifit
