#include <map>
#include <string>
#include <unordered_map>

#include "bindings/convert.hpp"
#include "flow/newton.hpp"
#include "flow/simulate.hpp"

namespace aquifit {
namespace {

using namespace pybind11::literals;

template <class T>
T named(const std::map<std::string, T>& choices, py::handle name) {
  const auto found = choices.find(name.cast<std::string>());
  require(found != choices.end(), "unknown kind of package or outlet");
  return found->second;
}

// Reads the description that models/engine.py makes. An object met twice is converted once.
class ModelReader {
 public:
  std::shared_ptr<Model> model(const py::dict& from) {
    auto result = std::make_shared<Model>();
    result->cells = cells(from["cells"]);
    result->connections = connections(from["connections"]);
    for (py::handle item : from["packages"]) result->packages.push_back(package(item));
    const auto length = to_vector<double>(from["step_length"]);
    const auto transient = to_vector<Index>(from["transient"]);
    require(length.size() == transient.size(), "the arrays of the time steps differ in length");
    for (std::size_t i = 0; i < length.size(); ++i)
      result->steps.push_back({length[i], transient[i] != 0});
    result->newton = from["newton"].cast<bool>();
    result->storage_coefficient = from["storage_coefficient"].cast<bool>();
    result->ss_confined_only = from["ss_confined_only"].cast<bool>();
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

  Shared<double> numbers(py::object from) { return once(numbers_, from, to_vector<double>); }

  std::shared_ptr<const SparseRows> sparse(py::object from) {
    return once(matrices_, from, [](py::handle matrix) {
      SparseRows rows;
      rows.start = to_vector<Index>(matrix.attr("indptr"));
      rows.column = to_vector<Index>(matrix.attr("indices"));
      rows.value = to_vector<double>(matrix.attr("data"));
      return rows;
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

  static std::vector<Connection> connections(py::object from) {
    std::vector<Connection> result(py::len(from.attr("first")));
    fill<Index>(result, &Connection::first, from.attr("first"));
    fill<Index>(result, &Connection::second, from.attr("second"));
    fill<double>(result, &Connection::first_length, from.attr("first_length"));
    fill<double>(result, &Connection::second_length, from.attr("second_length"));
    fill<double>(result, &Connection::width, from.attr("width"));
    fill<double>(result, &Connection::along_x, from.attr("along_x"));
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
    fill<double>(result.reaches, &Reach::width, from.attr("width"));
    fill<double>(result.reaches, &Reach::slope, from.attr("slope"));
    fill<double>(result.reaches, &Reach::bed_top, from.attr("bed_top"));
    fill<double>(result.reaches, &Reach::bed_thickness, from.attr("bed_thickness"));
    for (py::handle outlet : from.attr("outlets"))
      result.reaches.at(outlet.attr("source").cast<Index>())
          .outlets.push_back(
              {outlet.attr("target").cast<Index>(), named(rules, outlet.attr("rule"))});
    result.downstream_order = to_vector<Index>(from.attr("downstream_order"));
    result.manning_constant = from.attr("manning_constant").cast<double>();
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
        {"chd", Kind::chd}, {"wel", Kind::wel}, {"rch", Kind::rch},
        {"evt", Kind::evt}, {"riv", Kind::riv}, {"drn", Kind::drn},
        {"ghb", Kind::ghb}, {"hfb", Kind::hfb}, {"sfr", Kind::sfr}};
    Package result{named(kinds, from["kind"]),
                   from["fixed_cell"].cast<bool>(),
                   from["flow_reduction"].cast<double>(),
                   network(from["network"]),
                   {}};
    for (py::handle item : from["tables"])
      result.tables.push_back(once(tables_, py::reinterpret_borrow<py::dict>(item),
                                   [&](py::handle each) { return table(each); }));
    return result;
  }

  Seen<std::vector<double>> numbers_;
  Seen<std::vector<Index>> indices_;
  Seen<SparseRows> matrices_;
  Seen<Table> tables_;
};

// A view that keeps its run alive.
Array<double> view(py::object run, std::span<const double> values, py::ssize_t rows) {
  return Array<double>({rows, py::ssize_t(values.size()) / rows}, values.data(), run);
}

}  // namespace

void bind_flow(py::module_& module) {
  py::exception<StepFailure>(module, "StepFailure");
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(thrown);
    } catch (const StepFailure& failure) {
      py::set_error(py::module_::import("aquifit._core").attr("StepFailure"),
                    py::make_tuple(failure.what(), failure.step, failure.cell, failure.imbalance));
    }
  });

  py::class_<Model, std::shared_ptr<Model>>(module, "Model")
      .def(py::init([](const py::dict& description) {
             auto model = ModelReader().model(description);
             py::gil_scoped_release released;
             model->finish();
             return model;
           }),
           "description"_a)
      .def_property_readonly("pattern", [](const Model& model) {
        return std::const_pointer_cast<Pattern>(model.pattern);
      });

  py::class_<Run>(module, "Run")
      .def_property_readonly("states",
                             [](py::object self) {
                               const Run& run = self.cast<const Run&>();
                               return view(self, run.states, run.steps / run.stride + 1);
                             })
      .def_property_readonly("results",
                             [](py::object self) {
                               const Run& run = self.cast<const Run&>();
                               return view(self, run.results, run.steps + 1);
                             })
      .def_property_readonly("budget",
                             [](py::object self) {
                               const Run& run = self.cast<const Run&>();
                               return view(self, run.budget, run.steps);
                             })
      .def_readonly("iterations", &Run::iterations)
      .def_readonly("linear_iterations", &Run::linear_iterations)
      .def_readonly("factorisations", &Run::factorisations);

  module.def(
      "simulate",
      [](std::shared_ptr<Model> model, std::shared_ptr<Symbolic> symbolic, py::handle parameters,
         Index steps, py::handle watched, Index stride, const Run* guide, int threads) {
        RunRequest request{
            model, symbolic, to_vector<double>(parameters), steps, to_vector<Index>(watched),
            stride};
        py::gil_scoped_release released;
        Team team = interruptible(threads);
        return simulate(std::move(request), guide, team);
      },
      "model"_a.none(false), "symbolic"_a, "parameters"_a, "steps"_a, "watched"_a, "stride"_a,
      "guide"_a, "threads"_a);
}

}  // namespace aquifit
