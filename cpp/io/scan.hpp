// From the text of MODFLOW's input to arrays, in one pass. What is returned takes memory in
// proportion to the text, and nothing here trusts a size that the text names.
#pragma once

#include <span>
#include <vector>

#include "io/words.hpp"

namespace aquifit {

// The lines whose first word does not start like a number.
std::vector<Words::Place> find_keywords(std::string_view text);

struct ArrayScan {
  std::size_t found = 0;                    // the values before the text ended, or a word was none
  std::optional<std::string_view> wrong{};  // that word
  std::int64_t line = 0;                    // and the number of lines before it
};

// Fills an array as Fortran does. Each row starts on a new line, and what is left of its last line
// is skipped. `3*0.5` repeats. With `whole`, a value must be a whole number of 32 bits.
ArrayScan scan_array(std::string_view text, std::size_t row_length, bool whole,
                     std::span<double> values);

struct RowScan {
  std::vector<Words::Place> places;
  std::vector<std::int64_t> start{0};   // by row, and one more: its first value
  std::vector<double> values;           // NaN for a word that is no number
  std::vector<std::string_view> words;  // those words
  std::vector<std::string_view> names;  // by row: the word after its values, or an empty one
};

// Reads up to `most` values from each line, and with `named` the word after them.
RowScan scan_rows(std::string_view text, std::size_t most, bool named);

}  // namespace aquifit
