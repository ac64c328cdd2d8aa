// Reads the descriptions that model/description.py makes.
#include "bindings/description.hpp"

#include <unordered_map>

#include "aquifer/aquifer.hpp"
#include "soil/soil.hpp"

namespace aquifit {
namespace {

double finite_number(py::handle from) {
  const double value = from.cast<double>();
  require(std::isfinite(value), "the description has a number that is not finite");
  return value;
}

Names words(py::handle from) {
  Names result;
  for (py::handle word : from.cast<py::list>()) result.push_back(word.cast<std::string>());
  return result;
}

// An object met twice is converted once.
class ModelReader {
 public:
  std::shared_ptr<Model> model(const py::dict& from) {
    auto result = std::make_shared<Model>();
    result->medium = &medium_named(from["medium"].cast<std::string>());
    const py::object cells = from["cells"];
    result->cells.top = to_vector<double>(cells["top"]);
    result->cells.bottom = to_vector<double>(cells["bottom"]);
    result->cells.area = to_vector<double>(cells["area"]);
    result->cells.initial_head = to_vector<double>(cells["initial_head"]);
    for (const std::string& name : result->medium->inputs())
      result->cells.inputs.push_back(property(cells[name.c_str()]));
    result->connections = connections(from["connections"], from["layer"]);
    for (py::handle item : from["packages"]) result->packages.push_back(package(item));
    const auto length = to_vector<double>(from["step_length"]);
    const auto transient = to_vector<Index>(from["transient"]);
    require(length.size() == transient.size(), "the arrays of the time steps differ in length");
    for (std::size_t i = 0; i < length.size(); ++i)
      result->steps.push_back({length[i], transient[i] != 0});
    result->parameters = from["parameters"].cast<Index>();
    result->observed_flows = from["observed_flows"].cast<Index>();
    if (result->medium == &aquifer_medium()) read_aquifer(from, *result);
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

  static std::vector<double> optional(py::object from) {
    return from.is_none() ? std::vector<double>() : to_vector<double>(from);
  }

  static void read_aquifer(const py::dict& from, Model& model) {
    const py::object cells = from["cells"];
    model.cells.below = to_vector<Index>(cells["below"]);
    model.cells.cell_type = to_vector<Index>(cells["cell_type"]);
    model.cells.convertible = to_vector<Index>(cells["convertible"]);
    model.cells.saturation = optional(cells["saturation"]);
    model.alignment = {optional(from["first_alignment"]), optional(from["second_alignment"])};
    model.resistance = optional(from["resistance"]);
    for (const std::string& name : words(from["averaging"]))
      model.averaging.push_back(
          Averaging(choice(name, {"harmonic", "logarithmic", "amt-lmk", "amt-hmk", "arithmetic"})));
    model.code = Code(choice(from["code"].cast<std::string>(), {"mf6", "mf2005", "mfnwt"}));
    model.rounding = finite_number(from["rounding"]);
    model.variable_cv = from["variable_cv"].cast<bool>();
    model.dewatered = from["dewatered"].cast<bool>();
    model.perched = from["perched"].cast<bool>();
    model.highest_saturation = from["highest_saturation"].cast<bool>();
    model.newton = from["newton"].cast<bool>();
    model.storage_coefficient = from["storage_coefficient"].cast<bool>();
    model.ss_confined_only = from["ss_confined_only"].cast<bool>();
  }

  Shared<double> numbers(py::object from) { return once(numbers_, from, to_vector<double>); }

  std::shared_ptr<const SparseRows> sparse(py::object from) {
    return once(matrices_, from, [](py::handle matrix) {
      return to_sparse(matrix.attr("indptr"), matrix.attr("indices"), matrix.attr("data"));
    });
  }

  Property property(py::handle from) {
    return {numbers(from["base"]), sparse(from["weights"]), from["additive"].cast<bool>(),
            from.contains("most") ? finite_number(from["most"]) : INFINITY};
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

  static Description::Array array(py::handle from) {
    if (py::isinstance<py::list>(from)) return words(from);
    if (from.cast<py::array>().dtype().kind() == 'i') return to_vector<Index>(from);
    return to_vector<double>(from);
  }

  Table table(py::handle from, const Declaration& declared) {
    Table result{once(indices_, from["place"], to_vector<Index>),
                 numbers(from["scale"]),
                 {},
                 {},
                 sparse(from["observed"])};
    const py::dict columns = from["columns"];
    require(columns.size() == declared.inputs.size() + declared.settings.size(),
            "the tables of a package differ in their columns");
    for (const std::string& name : declared.inputs)
      result.inputs.push_back(property(columns[name.c_str()]));
    for (const std::string& name : declared.settings) {
      const Property setting = property(columns[name.c_str()]);
      if (setting.weights) throw std::invalid_argument("no parameter can act on " + name);
      result.settings.push_back(setting.base);
    }
    return result;
  }

  std::unique_ptr<Package> package(py::handle from) {
    Description description{read_outline(from), {}};
    for (auto [name, values] : from["arrays"].cast<py::dict>())
      description.arrays[name.cast<std::string>()] = array(values);
    auto result = make_package(std::move(description));
    Seen<Table> seen;
    for (py::handle item : from["tables"])
      result->tables.push_back(
          once(seen, py::reinterpret_borrow<py::object>(item),
               [&](py::handle each) { return table(each, result->declared); }));
    return result;
  }

  Seen<std::vector<double>> numbers_;
  Seen<std::vector<Index>> indices_;
  Seen<SparseRows> matrices_;
};

}  // namespace

const Medium& medium_named(const std::string& name) {
  return choice(name, {"aquifer", "soil"}) == 0 ? aquifer_medium() : soil_medium();
}

Outline read_outline(py::handle from) {
  Outline outline{
      from["kind"].cast<std::string>(), from["entries"].cast<Index>(), words(from["columns"]), {}};
  for (auto [name, value] : from["options"].cast<py::dict>())
    outline.options[name.cast<std::string>()] = finite_number(value);
  return outline;
}

std::shared_ptr<Model> read_model(const py::dict& description) {
  return ModelReader().model(description);
}

}  // namespace aquifit
