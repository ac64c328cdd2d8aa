#include "linalg/simd.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string_view>

#include "support/require.hpp"

namespace aquifit {
namespace {

constexpr std::array<std::string_view, 3> kNames{"baseline", "avx2", "avx512"};

Instructions available() {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl"))
    return Instructions::avx512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return Instructions::avx2;
#endif
  return Instructions::baseline;
}

Instructions allowed() {
  const char* limit = std::getenv("AQUIFIT_INSTRUCTIONS");
  if (!limit || !*limit) return Instructions::avx512;
  const auto found = std::ranges::find(kNames, limit);
  require(found != kNames.end(), "AQUIFIT_INSTRUCTIONS must be baseline, avx2 or avx512");
  return static_cast<Instructions>(found - kNames.begin());
}

}  // namespace

Instructions instructions() {
  static const Instructions chosen = std::min(available(), allowed());
  return chosen;
}

std::string instructions_name() { return std::string(kNames[static_cast<int>(instructions())]); }

}  // namespace aquifit
