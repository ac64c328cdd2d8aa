#include <map>
#include <string>
#include <unordered_map>

#include "bindings/convert.hpp"
#include "flow/model.hpp"

namespace aquifit {
namespace {

template <class T>
T named(const std::map<std::string, T>& choices, py::handle name) {
  const auto found = choices.find(name.cast<std::string>());
  require(found != choices.end(), "the description has an unknown name");
  return found->second;
}

// Reads the description that models/engine.py makes. An object met twice is converted once.
class ModelReader {
 public:
  std::shared_ptr<Model> model(const py::dict& from) {
    auto result = std::make_shared<Model>();
    result->cells = cells(from["cells"]);
    result->connections = connections(from["connections"], from["layer"]);
    for (py::handle item : from["packages"]) result->packages.push_back(package(item));
    const auto length = to_vector<double>(from["step_length"]);
    const auto transient = to_vector<Index>(from["transient"]);
    require(length.size() == transient.size(), "the arrays of the time steps differ in length");
    for (std::size_t i = 0; i < length.size(); ++i)
      result->steps.push_back({length[i], transient[i] != 0});
    result->alignment = {optional(from["first_alignment"]), optional(from["second_alignment"])};
    result->resistance = optional(from["resistance"]);
    for (py::handle name : from["averaging"])
      result->averaging.push_back(
          named<Averaging>({{"harmonic", Averaging::harmonic},
                            {"logarithmic", Averaging::logarithmic},
                            {"amt-lmk", Averaging::thickness_times_logarithmic},
                            {"amt-hmk", Averaging::thickness_times_harmonic},
                            {"arithmetic", Averaging::arithmetic}},
                           name));
    result->code = named<Code>({{"mf6", Code::mf6}, {"mf2005", Code::mf2005}, {"mfnwt", Code::nwt}},
                               from["code"]);
    result->rounding = number(from["rounding"]);
    result->variable_cv = from["variable_cv"].cast<bool>();
    result->dewatered = from["dewatered"].cast<bool>();
    result->perched = from["perched"].cast<bool>();
    result->newton = from["newton"].cast<bool>();
    result->storage_coefficient = from["storage_coefficient"].cast<bool>();
    result->ss_confined_only = from["ss_confined_only"].cast<bool>();
    result->parameters = from["parameters"].cast<Index>();
    result->gauges = from["gauges"].cast<Index>();
    return result;
  }

  std::shared_ptr<Model> section(const py::dict& from) {
    static const std::map<std::string, SoilKind> kinds{{"pressure", SoilKind::pressure},
                                                       {"flux", SoilKind::flux},
                                                       {"free_drainage", SoilKind::free_drainage},
                                                       {"outlet", SoilKind::outlet},
                                                       {"rain", SoilKind::rain},
                                                       {"water_content", SoilKind::water_content}};
    auto result = std::make_shared<Model>();
    result->cells.top = to_vector<double>(from["top"]);
    result->cells.bottom = to_vector<double>(from["bottom"]);
    result->cells.area = to_vector<double>(from["area"]);
    result->cells.initial_head = to_vector<double>(from["initial_pressure"]);
    for (py::handle item : from["soil"]) result->soil.push_back(property(item));
    require(result->is_soil(), "a section needs soil");
    result->connections = connections(from["connections"], from["layer"]);
    for (py::handle item : from["packages"]) {
      Package& package = result->packages.emplace_back();
      package.kind = Kind::soil;
      package.soil_kind = named(kinds, item["kind"]);
      package.tables = tables(item["tables"]);
    }
    for (double length : to_vector<double>(from["step_length"]))
      result->steps.push_back({length, true});
    result->parameters = from["parameters"].cast<Index>();
    result->gauges = from["gauges"].cast<Index>();
    return result;
  }

 private:
  template <class T>
  using Seen = std::unordered_map<PyObject*, std::pair<py::object, std::shared_ptr<const T>>>;

  template <class T, class Convert>
  static std::shared_ptr<const T> once(Seen<T>& seen, py::object from, Convert convert) {
    if (from.is_none()) return nullptr;
    auto& [kept, result] = seen[from.ptr()];
    if (!result) result = std::make_shared<const T>(convert(kept = from));
    return result;
  }

  static double number(py::handle from) {
    const double value = from.cast<double>();
    require(std::isfinite(value), "the description has a number that is not finite");
    return value;
  }

  static std::vector<double> optional(py::object from) {
    return from.is_none() ? std::vector<double>() : to_vector<double>(from);
  }

  Shared<double> numbers(py::object from) { return once(numbers_, from, to_vector<double>); }

  std::shared_ptr<const SparseRows> sparse(py::object from) {
    return once(matrices_, from, [](py::handle matrix) {
      return to_sparse(matrix.attr("indptr"), matrix.attr("indices"), matrix.attr("data"));
    });
  }

  Property property(py::handle from) {
    return {numbers(from["base"]), sparse(from["weights"]), from["additive"].cast<bool>()};
  }

  Cells cells(py::object from) {
    return {to_vector<double>(from["top"]),
            to_vector<double>(from["bottom"]),
            to_vector<double>(from["area"]),
            to_vector<double>(from["initial_head"]),
            to_vector<Index>(from["below"]),
            to_vector<Index>(from["cell_type"]),
            to_vector<Index>(from["convertible"]),
            optional(from["saturation"]),
            property(from["k"]),
            property(from["k22"]),
            property(from["k33"]),
            property(from["ss"]),
            property(from["sy"])};
  }

  // Sets one member of each record from an array.
  template <class T, class Record, class Member>
  static void fill(std::vector<Record>& records, Member Record::* member, py::object from) {
    const auto values = to_vector<T>(from);
    require(values.size() == records.size(), "the columns of a table differ in length");
    for (std::size_t i = 0; i < values.size(); ++i) records[i].*member = values[i];
  }

  static std::vector<Connection> connections(py::object from, py::object layer) {
    std::vector<Connection> result(py::len(from.attr("first")));
    fill<Index>(result, &Connection::first, from.attr("first"));
    fill<Index>(result, &Connection::second, from.attr("second"));
    fill<double>(result, &Connection::first_length, from.attr("first_length"));
    fill<double>(result, &Connection::second_length, from.attr("second_length"));
    fill<double>(result, &Connection::width, from.attr("width"));
    fill<Index>(result, &Connection::layer, layer);
    fill<Index>(result, &Connection::staggered, from.attr("staggered"));
    fill<Index>(result, &Connection::vertical, from.attr("vertical"));
    return result;
  }

  static Network network(py::object from) {
    using Rule = Outlet::Rule;
    static const std::map<std::string, Rule> rules{{"share", Rule::share},
                                                   {"fraction", Rule::fraction},
                                                   {"excess", Rule::excess},
                                                   {"threshold", Rule::threshold},
                                                   {"upto", Rule::up_to}};
    Network result;
    if (from.is_none()) return result;
    result.reaches.resize(py::len(from.attr("length")));
    fill<double>(result.reaches, &Reach::length, from.attr("length"));
    fill<double>(result.reaches, &Reach::slope, from.attr("slope"));
    fill<double>(result.reaches, &Reach::bed_top, from.attr("bed_top"));
    fill<double>(result.reaches, &Reach::bed_thickness, from.attr("bed_thickness"));
    for (py::handle outlet : from.attr("outlets")) {
      const auto source = outlet.attr("source").cast<Index>();
      require(source >= 0 && source < count(result.reaches), "an outlet comes from no reach");
      result.reaches[source].outlets.push_back(
          {outlet.attr("target").cast<Index>(), named(rules, outlet.attr("rule"))});
    }
    for (py::handle section : from.attr("sections")) {
      auto& stations = result.sections.emplace_back();
      for (py::handle point : section) {
        const auto values = to_vector<double>(point);
        require(values.size() == 3, "a station is its distance, height and roughness");
        stations.push_back({values[0], values[1], values[2]});
      }
    }
    result.downstream_order = to_vector<Index>(from.attr("downstream_order"));
    result.manning_constant = number(from.attr("manning_constant"));
    return result;
  }

  static WellField field(py::object from) {
    using Equation = Well::Equation;
    static const std::map<std::string, Equation> equations{{"specified", Equation::specified},
                                                           {"thiem", Equation::thiem},
                                                           {"skin", Equation::skin},
                                                           {"cumulative", Equation::cumulative},
                                                           {"mean", Equation::mean}};
    WellField result;
    if (from.is_none()) return result;
    for (py::handle name : from.attr("equation"))
      result.wells.push_back({0, 0, named(equations, name)});
    fill<double>(result.wells, &Well::radius, from.attr("radius"));
    fill<double>(result.wells, &Well::initial_head, from.attr("initial_head"));
    result.screens.resize(py::len(from.attr("well")));
    fill<Index>(result.screens, &Screen::well, from.attr("well"));
    fill<Index>(result.screens, &Screen::cell, from.attr("cell"));
    fill<double>(result.screens, &Screen::top, from.attr("top"));
    fill<double>(result.screens, &Screen::bottom, from.attr("bottom"));
    fill<double>(result.screens, &Screen::skin_k, from.attr("skin_k"));
    fill<double>(result.screens, &Screen::skin_radius, from.attr("skin_radius"));
    result.storage = from.attr("storage").cast<bool>();
    result.flow_correction = from.attr("flow_correction").cast<bool>();
    return result;
  }

  Table table(py::handle from) {
    Table result{once(indices_, from["place"], to_vector<Index>),
                 numbers(from["scale"]),
                 {},
                 sparse(from["gauges"])};
    for (py::handle column : from["columns"]) result.columns.push_back(property(column));
    return result;
  }

  Package package(py::handle from) {
    static const std::map<std::string, Kind> kinds{
        {"chd", Kind::chd}, {"wel", Kind::wel}, {"rch", Kind::rch}, {"evt", Kind::evt},
        {"riv", Kind::riv}, {"drn", Kind::drn}, {"ghb", Kind::ghb}, {"hfb", Kind::hfb},
        {"sfr", Kind::sfr}, {"maw", Kind::maw}};
    return {named(kinds, from["kind"]),     from["fixed_cell"].cast<bool>(),
            number(from["flow_reduction"]), network(from["network"]),
            field(from["wells"]),           tables(from["tables"])};
  }

  std::vector<std::shared_ptr<const Table>> tables(py::object from) {
    std::vector<std::shared_ptr<const Table>> result;
    for (py::handle item : from)
      result.push_back(once(tables_, py::reinterpret_borrow<py::object>(item),
                            [&](py::handle each) { return table(each); }));
    return result;
  }

  Seen<std::vector<double>> numbers_;
  Seen<std::vector<Index>> indices_;
  Seen<SparseRows> matrices_;
  Seen<Table> tables_;
};

}  // namespace

std::shared_ptr<Model> read_model(const py::dict& description) {
  ModelReader reader;
  return description.contains("soil") ? reader.section(description) : reader.model(description);
}

}  // namespace aquifit
