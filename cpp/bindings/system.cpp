#include <pybind11/functional.h>
#include <pybind11/stl.h>

#include "bindings/description.hpp"
#include "soil/stepping.hpp"
#include "system/simulate.hpp"

namespace aquifit {
namespace {

// A view that keeps its run alive.
Array<double> view(py::object run, std::span<const double> values, py::ssize_t rows) {
  return Array<double>({rows, py::ssize_t(values.size()) / rows}, values.data(), run);
}

py::dict layout_of(const std::string& medium, Index cells, py::list outlines) {
  std::vector<Outline> given;
  std::vector<Declaration> declared;
  for (py::handle each : outlines)
    declared.push_back(declare_package(given.emplace_back(read_outline(each))));
  std::vector<Layout::Member> members;
  for (Index p = 0; p < count(given); ++p) members.push_back({&declared[p], given[p].entries});
  const Layout layout(cells, members);

  py::list packages;
  for (Index p = 0; p < count(given); ++p) {
    const Placement& placement = layout.packages[p];
    py::dict unknowns, terms;
    for (Index u = 0; u < count(placement.unknowns); ++u)
      unknowns[declared[p].unknowns[u].name.c_str()] =
          py::make_tuple(placement.unknowns[u].first, placement.unknowns[u].stride);
    for (Index t = 0; t < count(declared[p].budget); ++t)
      terms[(given[p].kind + declared[p].budget[t]).c_str()] = placement.first_term + t;
    packages.append(
        py::dict("unknowns"_a = unknowns, "terms"_a = terms, "inputs"_a = declared[p].inputs));
  }
  return py::dict("unknowns"_a = layout.unknowns, "stores"_a = medium_named(medium).stores(),
                  "packages"_a = packages);
}

void bind_soil(py::module_& module) {
  py::class_<SoilRun, Run>(module, "SoilRun")
      .def_property_readonly("ends", [](const SoilRun& run) { return to_array(run.ends); })
      .def_property_readonly(
          "pressure",
          [](py::object self) { return view(self, self.cast<const SoilRun&>().pressure, 1); })
      .def_property_readonly(
          "water_content",
          [](py::object self) { return view(self, self.cast<const SoilRun&>().water_content, 1); })
      .def_readonly("rejections", &SoilRun::rejections);

  module.def(
      "simulate_soil",
      [](std::shared_ptr<Model> model, std::shared_ptr<Symbolic> symbolic, py::handle parameters,
         py::handle watched, py::handle stops, py::handle shown, py::handle plan, double tolerance,
         double max_step, double memory, Index columns, int threads) {
        const Stepping stepping{to_vector<double>(stops), to_vector<Index>(shown),
                                to_vector<double>(plan), tolerance, max_step};
        require(all_within(stepping.shown, 0, count(stepping.stops)), "no such stop to show");
        require(stepping.stops.empty() || stepping.stops.back() / max_step < kMostItems,
                "max_step is too short for the time to be covered");
        require(tolerance >= 1e-12, "the tolerance is too small for the steps to meet");
        const SolverChoice solver{symbolic, columns};
        RunRequest request{model, solver, to_vector<double>(parameters), to_vector<Index>(watched),
                           1,     memory};
        return without_gil(
            threads, [&](Team& team) { return simulate_soil(std::move(request), stepping, team); });
      },
      "model"_a.none(false), "symbolic"_a, "parameters"_a, "watched"_a, "stops"_a, "shown"_a,
      "plan"_a, "tolerance"_a, "max_step"_a, "memory"_a, "columns"_a, "threads"_a);
}

}  // namespace

void bind_system(py::module_& module) {
  py::exception<StepFailure>(module, "StepFailure");
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(thrown);
    } catch (const StepFailure& failure) {
      py::set_error(py::module_::import("aquifit._core").attr("StepFailure"),
                    py::make_tuple(failure.what(), failure.step, failure.cell, failure.imbalance,
                                   py::tuple(py::cast(failure.cut_off))));
    }
  });

  py::class_<Model, std::shared_ptr<Model>>(module, "Model")
      .def(py::init([](const py::dict& description) {
             auto model = read_model(description);
             py::gil_scoped_release released;
             model->finish();
             return model;
           }),
           "description"_a)
      .def_property_readonly("pattern", [](const Model& model) {
        return std::const_pointer_cast<Pattern>(model.pattern);
      });

  module.def("layout", &layout_of, "medium"_a, "cells"_a, "outlines"_a);

  py::class_<Run>(module, "Run")
      .def_property_readonly("states",
                             [](py::object self) {
                               const Run& run = self.cast<const Run&>();
                               return view(self, run.states, run.step_count() / run.stride + 1);
                             })
      .def_property_readonly("results",
                             [](py::object self) {
                               const Run& run = self.cast<const Run&>();
                               return view(self, run.results, run.step_count() + 1);
                             })
      .def_property_readonly("budget",
                             [](py::object self) {
                               const Run& run = self.cast<const Run&>();
                               return view(self, run.budget, run.step_count());
                             })
      .def_readonly("iterations", &Run::iterations)
      .def_readonly("linear_iterations", &Run::linear_iterations)
      .def_readonly("factorisations", &Run::factorisations);

  module.def(
      "simulate",
      [](std::shared_ptr<Model> model, std::shared_ptr<Symbolic> symbolic, py::handle parameters,
         Index steps, py::handle watched, Index stride, const Run* guide, int threads,
         std::function<std::shared_ptr<Symbolic>()> reserve, int most_iterations,
         double head_error) {
        SolverChoice solver{
            .symbolic = symbolic, .most_iterations = most_iterations, .head_error = head_error};
        if (reserve)
          solver.reserve = [reserve, model] {
            auto made = reserve();
            require(!made || made->fits(*model->pattern),
                    "the symbolic factorisation belongs to another model");
            return made;
          };
        RunRequest request{model, solver, to_vector<double>(parameters), to_vector<Index>(watched),
                           stride};
        return without_gil(
            threads, [&](Team& team) { return simulate(std::move(request), steps, guide, team); });
      },
      "model"_a.none(false), "symbolic"_a, "parameters"_a, "steps"_a, "watched"_a, "stride"_a,
      "guide"_a, "threads"_a, "reserve"_a = py::none(), "most_iterations"_a = 0,
      "head_error"_a = 0.0);
  bind_soil(module);
}

}  // namespace aquifit
