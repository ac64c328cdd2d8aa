#include "bindings/convert.hpp"
#include "io/format.hpp"
#include "io/scan.hpp"

namespace aquifit {
namespace {

std::string_view part_of(const py::bytes& data, std::int64_t start, std::int64_t stop) {
  const std::string_view all = data;
  require(start >= 0 && start <= stop && stop <= std::int64_t(all.size()),
          "the part lies outside the text");
  return all.substr(start, stop - start);
}

Array<std::int64_t> places_of(const std::vector<Words::Place>& places) {
  Array<std::int64_t> result({py::ssize_t(places.size()), py::ssize_t(3)});
  std::int64_t* next = result.mutable_data();
  for (const auto [start, stop, line] : places)
    next = std::ranges::copy(std::array{start, stop, line}, next).out;
  return result;
}

py::list bytes_of(const std::vector<std::string_view>& words) {
  py::list result;
  for (std::string_view word : words) result.append(py::bytes(word.data(), word.size()));
  return result;
}

Array<std::int64_t> keywords_in(const py::bytes& data, std::int64_t start, std::int64_t stop) {
  const auto text = part_of(data, start, stop);
  return places_of(without_gil(1, [&](Team&) { return find_keywords(text); }));
}

py::tuple array_in(const py::bytes& data, std::int64_t start, std::int64_t stop, Index row_length,
                   bool whole, InPlace array) {
  const auto text = part_of(data, start, stop);
  const auto values = mutable_values_of(array);
  require(row_length > 0 && array.ndim() == 1,
          "the array must be flat, and a row must have a length");
  const ArrayScan scan =
      without_gil(1, [&](Team&) { return scan_array(text, row_length, whole, values); });
  py::object wrong = py::none();
  if (scan.wrong) wrong = py::bytes(scan.wrong->data(), scan.wrong->size());
  return py::make_tuple(scan.found, wrong, scan.line);
}

py::tuple rows_in(const py::bytes& data, std::int64_t start, std::int64_t stop, Index most,
                  bool named) {
  const auto text = part_of(data, start, stop);
  require(most >= 0, "the number of values is negative");
  const RowScan rows = without_gil(1, [&](Team&) { return scan_rows(text, most, named); });
  return py::make_tuple(places_of(rows.places), to_array(rows.start), to_array(rows.values),
                        bytes_of(rows.words), bytes_of(rows.names));
}

py::bytes array_out(const Array<double>& array, Index row_length, Index most) {
  const auto values = values_of(array);
  require(row_length > 0 && most > 0 && array.ndim() == 1,
          "the array must be flat, and a row and a line must have a length");
  return without_gil(1, [&](Team&) { return format_array(values, row_length, most); });
}

}  // namespace

void bind_io(py::module_& module) {
  module.def("find_keywords", &keywords_in, "data"_a, "start"_a, "stop"_a);
  module.def("scan_array", &array_in, "data"_a, "start"_a, "stop"_a, "row_length"_a, "whole"_a,
             "values"_a.noconvert());
  module.def("format_array", &array_out, "values"_a, "row_length"_a, "most"_a);
  module.def("scan_rows", &rows_in, "data"_a, "start"_a, "stop"_a, "most"_a, "named"_a);
}

}  // namespace aquifit
