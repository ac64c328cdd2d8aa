#include "io/scan.hpp"

#include <algorithm>
#include <cmath>

#include "support/require.hpp"

namespace aquifit {
namespace {

// Removes the count and the star from a word such as 3*0.5, and returns the count; else 1.
std::size_t take_repeats(std::string_view& word, std::size_t most) {
  const std::size_t star = word.find_first_not_of("0123456789");
  if (star == 0 || star == word.npos || word[star] != '*') return 1;
  std::size_t repeats = 0;
  for (char digit : word.substr(0, star)) repeats = std::min(10 * repeats + (digit - '0'), most);
  word.remove_prefix(star + 1);
  return repeats;
}

}  // namespace

std::vector<Words::Place> find_keywords(std::string_view text) {
  std::vector<Words::Place> found;
  for (Words words(text); words.next_line();)
    if (words.next_word()->substr(0, 1).find_first_of("0123456789+-.") != 0)
      found.push_back(words.place());
  return found;
}

ArrayScan scan_array(std::string_view text, std::size_t row_length, bool whole,
                     std::span<double> values) {
  require(row_length > 0 && values.size() % row_length == 0, "an array must have whole rows");
  std::size_t found = 0;
  std::string_view last;  // Zones and inactive cells repeat a word, which is converted once.
  for (Words words(text); found < values.size() && words.next_line();) {
    const std::size_t end_of_row = (found / row_length + 1) * row_length;
    while (found < end_of_row) {
      auto word = words.next_word();
      if (!word) break;
      if (!last.empty() && *word == last) {
        values[found] = values[found - 1];
        ++found;
        continue;
      }
      std::size_t repeats = 1;
      auto value = to_number(*word);
      last = value ? *word : std::string_view();
      if (!value) {
        repeats = take_repeats(*word, end_of_row - found);
        value = to_number(*word);
      }
      if (!value || (whole && (*value != std::trunc(*value) || std::abs(*value) >= 0x1p31)))
        return {found, word, words.place().line};
      for (; repeats > 0; --repeats) values[found++] = *value;
    }
  }
  return {found};
}

RowScan scan_rows(std::string_view text, std::size_t most, bool named) {
  RowScan rows;
  for (Words words(text); words.next_line();) {
    rows.places.push_back(words.place());
    for (std::size_t taken = 0; taken < most; ++taken) {
      const auto word = words.next_word();
      if (!word) break;
      const auto value = to_number(*word);
      rows.values.push_back(value.value_or(NAN));
      if (!value) rows.words.push_back(*word);
    }
    rows.start.push_back(rows.values.size());
    if (named) rows.names.push_back(words.next_word().value_or(""));
  }
  return rows;
}

}  // namespace aquifit
