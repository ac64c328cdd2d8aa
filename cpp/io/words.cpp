#include "io/words.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <string>

namespace aquifit {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

// Removes a sign, and returns it; 0 if there is none.
int take_sign(std::string_view& text) {
  if (text.empty() || (text[0] != '-' && text[0] != '+')) return 0;
  const int sign = text[0] == '-' ? -1 : 1;
  text.remove_prefix(1);
  return sign;
}

std::optional<std::int64_t> to_exponent(std::string_view text) {
  if (text.empty()) return 0;
  const bool letter = (text[0] | 32) == 'e' || (text[0] | 32) == 'd';
  text.remove_prefix(letter);
  const int sign = take_sign(text);
  if (text.empty() || (!letter && sign == 0)) return {};
  std::int64_t size = 0;
  for (char c : text) {
    if (!is_digit(c)) return {};
    size = std::min<std::int64_t>(10 * size + (c - '0'), std::int64_t(1) << 48);
  }
  return sign < 0 ? -size : size;
}

// The digits of the text as a whole number, times a power of ten. Without its decimal point, the
// number means the same in every locale.
double rounded(std::string_view mantissa, std::int64_t exponent) {
  thread_local std::string text;
  text.assign(mantissa);
  std::erase(text, '.');
  text += 'e';
  text += std::to_string(exponent);
#if defined(__cpp_lib_to_chars)  // which is several times as fast
  double value = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), value).ec == std::errc())
    return value;
#endif
  return std::strtod(text.c_str(), nullptr);
}

constexpr auto kPowers = [] {
  std::array<double, 23> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
  return powers;
}();

}  // namespace

std::optional<double> to_number(std::string_view word) {
  const bool negative = take_sign(word) < 0;
  std::uint64_t whole = 0;
  std::int64_t digits = 0, before_point = -1;
  std::size_t length = 0;
  for (; length < word.size(); ++length) {
    if (is_digit(word[length])) {
      whole = 10 * whole + (word[length] - '0');
      ++digits;
    } else if (word[length] == '.' && before_point < 0) {
      before_point = digits;
    } else {
      break;
    }
  }
  const auto written = to_exponent(word.substr(length));
  if (digits == 0 || !written) return {};
  const std::int64_t exponent = *written - (before_point < 0 ? 0 : digits - before_point);
  // Where both are exact, one operation rounds correctly (Clinger 1990, PLDI).
  const bool exact = digits <= 15 && std::abs(exponent) < std::int64_t(kPowers.size());
  const double size = !exact         ? rounded(word.substr(0, length), exponent)
                      : exponent < 0 ? whole / kPowers[-exponent]
                                     : whole * kPowers[exponent];
  if (std::isinf(size)) return {};
  return negative ? -size : size;
}

}  // namespace aquifit
