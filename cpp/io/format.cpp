#include "io/format.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <string_view>

#include "support/require.hpp"

namespace aquifit {
namespace {

using Digits = std::array<char, 32>;

std::string_view written(double value, Digits& digits) {
  const bool fixed = value == 0 || (std::abs(value) >= 1e-4 && std::abs(value) < 1e16);
  const auto notation = fixed ? std::chars_format::fixed : std::chars_format::scientific;
  char* end = std::to_chars(digits.data(), digits.data() + digits.size(), value, notation).ptr;
  if (fixed && value == std::trunc(value)) end = std::copy_n(".0", 2, end);
  return {digits.data(), end};
}

}  // namespace

std::string format_array(std::span<const double> values, std::size_t row_length, std::size_t most) {
  require(row_length > 0 && values.size() % row_length == 0, "an array must have whole rows");
  require(most > 0, "a line must hold a value");
  const auto bits = [&](std::size_t i) { return std::bit_cast<std::uint64_t>(values[i]); };
  std::string text;
  Digits digits;
  std::string_view word;
  for (std::size_t i = 0, in_row = 0, in_line = 0; i < values.size(); ++i) {
    if (i == 0 || bits(i) != bits(i - 1)) word = written(values[i], digits);
    if (++in_row == row_length) in_row = 0;
    if (++in_line == most || in_row == 0) in_line = 0;
    text += word;
    text += in_line == 0 ? '\n' : ' ';
  }
  return text;
}

}  // namespace aquifit
