// The scanner of MODFLOW's input, for libFuzzer: see tests/fuzz/run.
#include "io/scan.hpp"

#include <cmath>
#include <cstdlib>
#include <string>

namespace {

using namespace aquifit;

void expect(bool condition) {
  if (!condition) std::abort();
}

void check_places(std::span<const Words::Place> places, std::string_view text) {
  std::int64_t end = -1, line = -1;
  for (const Words::Place& place : places) {
    expect(place.start > end && place.stop > place.start && place.stop <= std::ssize(text));
    expect(place.line > line);
    end = place.stop;
    line = place.line;
  }
}

// Where the C library takes the whole word for a decimal number, it must find the same one.
void check_number(std::string_view word) {
  const std::string copy(word);
  char* end = nullptr;
  const double theirs = std::strtod(copy.c_str(), &end);
  if (word.empty() || word.find_first_not_of("0123456789+-.eE") != word.npos || *end) return;
  expect(std::isinf(theirs) ? !to_number(word) : to_number(word) == theirs);
}

}  // namespace

// The first two bytes choose the shape of the array and of the rows.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size < 2) return 0;
  const std::string_view text(reinterpret_cast<const char*>(data) + 2, size - 2);
  const std::size_t length = 1 + data[0] % 16, most = data[1] % 16;
  const bool flag = data[0] & 16;
  check_places(find_keywords(text), text);

  std::vector<double> values(length * most, NAN);
  const ArrayScan array = scan_array(text, length, flag, values);
  for (std::size_t i = 0; i < values.size(); ++i)
    expect(std::isfinite(values[i]) == (i < array.found));

  const RowScan rows = scan_rows(text, most, flag);
  check_places(rows.places, text);
  expect(rows.start.size() == rows.places.size() + 1 &&
         rows.start.back() == std::ssize(rows.values));
  expect(rows.names.size() == (flag ? rows.places.size() : 0));

  for (Words words(text); words.next_line();)
    while (const auto word = words.next_word()) check_number(*word);
  return 0;
}
