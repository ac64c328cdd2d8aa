#include "bindings/convert.hpp"
#include "zonation/zone_anneal.hpp"

namespace aquifit {
namespace {

Strip strip_of(py::handle array) {
  const auto values = to_vector<double>(array);
  require(values.size() == 4 && values[0] > 0, "a strip is its length, two heads and recharge");
  return {values[0], values[1], values[2], values[3]};
}

void require_inside(std::span<const double> places, const Strip& strip) {
  require(std::ranges::all_of(places, [&](double x) { return x >= 0 && x <= strip.length; }),
          "a position lies outside the aquifer");
}

void require_edges(std::span<const double> edges, const Strip& strip) {
  require_inside(edges, strip);
  require(std::ranges::is_sorted(edges), "the edges are not in order");
}

// From the rows of (x, value, weight), flattened.
std::vector<Measurement> measurements_of(py::handle array, const Strip& strip) {
  const auto values = to_vector<double>(array);
  require(values.size() % 3 == 0, "a measurement is its position, value and weight");
  std::vector<Measurement> all;
  for (std::size_t i = 0; i < values.size(); i += 3) {
    require_inside({&values[i], 1}, strip);
    all.push_back({values[i], values[i + 1], values[i + 2]});
  }
  return all;
}

Survey survey_of(py::handle strip_array, py::handle heads, py::handle flows, py::handle log_k,
                 double lowest, double highest) {
  const Strip strip = strip_of(strip_array);
  Survey survey{strip,
                measurements_of(heads, strip),
                measurements_of(flows, strip),
                measurements_of(log_k, strip),
                lowest,
                highest};
  require(!survey.heads.empty() && std::ranges::is_sorted(survey.heads, {}, &Measurement::x),
          "there must be heads, in the order of x");
  require(std::ranges::all_of(survey.heads, [](const Measurement& head) { return head.value > 0; }),
          "the heads must lie above the base");
  require(lowest <= highest && std::exp(lowest) > 0 && std::isfinite(std::exp(highest)),
          "the bounds are out of range, or not in order");
  return survey;
}

Schedule schedule_of(double temperature, double cooling, std::int64_t trials, std::int64_t stages,
                     double tolerance, int patience) {
  require(temperature > 0 && cooling > 0 && cooling < 1 && trials > 0 && stages >= 0 &&
              tolerance >= 0 && patience > 0,
          "the schedule is not one of cooling");
  return {temperature, cooling, trials, stages, tolerance, patience};
}

// Runs work(poll) without the GIL.
template <class Work>
auto polled(Work work) {
  return without_gil(1, [&](Team& team) { return work([&] { team.poll(); }); });
}

py::tuple tuple_of(const Annealed& result) {
  return py::make_tuple(to_array(result.best), result.energy, result.trials, result.frozen);
}

py::tuple zoned_heads(py::handle strip_array, py::handle x_array, py::handle k_array,
                      py::handle edge_array) {
  const Strip strip = strip_of(strip_array);
  auto x = to_vector<double>(x_array);
  const auto k = to_vector<double>(k_array), edges = to_vector<double>(edge_array);
  require(k.size() == edges.size() + 1, "there must be one edge fewer than zones");
  require(std::ranges::min(k) > 0, "every K must be positive");
  require_inside(x, strip);
  require_edges(edges, strip);
  ZonedAquifer aquifer(strip);
  {
    py::gil_scoped_release release;
    aquifer.solve(k, edges);
    for (double& at : x) at = aquifer.head(at, aquifer.zone_at(at));
  }
  return py::make_tuple(to_array(x), aquifer.flow(0), aquifer.runs_dry());
}

py::tuple project_structure(const Survey& survey, py::handle edge_array, double inflow) {
  const auto edges = to_vector<double>(edge_array);
  require_edges(edges, survey.strip);
  require(std::isfinite(inflow), "the inflow is not finite");
  ZoneFit fit(survey);
  const auto structure = structure_of(fit.project(edges, inflow), edges);
  fit.misfit(structure);
  return py::make_tuple(to_array(structure), fit.head_misfit());
}

py::tuple polish(const Survey& survey, py::handle array, int held, double enough) {
  auto structure = to_vector<double>(array);
  require(structure.size() % 2 == 1 && held >= -1 && held < count(structure),
          "this is no structure");
  require(!std::isnan(enough), "the misfit that is enough is not a number");
  require_edges(std::span(structure).subspan(structure.size() / 2 + 1), survey.strip);
  ZoneFit fit(survey);
  const double misfit =
      polled([&](auto poll) { return fit.polish(structure, held, enough, poll); });
  return py::make_tuple(to_array(structure), misfit);
}

py::tuple annealed_directly(const Survey& survey, int zones, const Schedule& schedule,
                            std::uint64_t seed) {
  require(zones > 0, "there must be a zone");
  return tuple_of(
      polled([&](auto poll) { return anneal_directly(survey, zones, schedule, seed, poll); }));
}

py::tuple annealed_projected(const Survey& survey, int zones, double middle, double spread,
                             double reach, const Schedule& schedule, std::uint64_t seed) {
  require(zones > 0 && reach >= 0 && std::isfinite(middle + spread + reach),
          "there must be a zone and a range of flows");
  return tuple_of(polled([&](auto poll) {
    return anneal_projected(survey, zones, middle, spread, reach, schedule, seed, poll);
  }));
}

// Keeps the GIL, since every trial calls Python.
py::tuple anneal_function(const py::function& energy, py::handle start_array,
                          py::handle lower_array, py::handle upper_array, const Schedule& schedule,
                          std::uint64_t seed, const py::function& after_stage) {
  const auto start = to_vector<double>(start_array);
  const auto lower = to_vector<double>(lower_array), upper = to_vector<double>(upper_array);
  require(lower.size() == start.size() && upper.size() == start.size(),
          "the bounds and the start differ in length");
  for (std::size_t i = 0; i < start.size(); ++i)
    require(lower[i] <= upper[i] && std::isfinite(upper[i] - lower[i]),
            "the bounds are out of range, or not in order");
  const auto call = [&](std::span<const double> point) {
    const double value = energy(Array<double>(point.size(), point.data())).cast<double>();
    require(!std::isnan(value), "the energy is not a number");
    return value;
  };
  return tuple_of(anneal(call, start, lower, upper, schedule, seed, [&] { after_stage(); }));
}

}  // namespace

void bind_zoned(py::module_& module) {
  module.def("zoned_heads", &zoned_heads, "strip"_a, "x"_a, "k"_a, "edges"_a);
  py::class_<Schedule>(module, "Schedule")
      .def(py::init(&schedule_of), "temperature"_a, "cooling"_a, "trials"_a, "stages"_a,
           "tolerance"_a, "patience"_a);
  module.def("anneal", &anneal_function, "energy"_a, "start"_a, "lower"_a, "upper"_a, "schedule"_a,
             "seed"_a, "after_stage"_a);
  py::class_<Survey>(module, "Survey")
      .def(py::init(&survey_of), "strip"_a, "heads"_a, "flows"_a, "log_k"_a, "lowest"_a,
           "highest"_a)
      .def("project", &project_structure, "edges"_a, "inflow"_a)
      .def("polish", &polish, "structure"_a, "held"_a, "enough"_a)
      .def("anneal_directly", &annealed_directly, "zones"_a, "schedule"_a, "seed"_a)
      .def("anneal_projected", &annealed_projected, "zones"_a, "middle"_a, "spread"_a, "reach"_a,
           "schedule"_a, "seed"_a);
}

}  // namespace aquifit
