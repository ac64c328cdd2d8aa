// From arrays to the text of MODFLOW's input.
#pragma once

#include <span>
#include <string>

namespace aquifit {

// Returns lines of at most `most` values. Each row starts on a new line. A value has the fewest
// digits that read back to it, in the notation of Python's repr.
std::string format_array(std::span<const double> values, std::size_t row_length, std::size_t most);

}  // namespace aquifit
