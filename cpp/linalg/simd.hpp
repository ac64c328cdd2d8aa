// Vector instructions chosen at run time, and the one dense kernel that everything is built from.
#pragma once

#include <cstddef>
#include <string>
#include <type_traits>

#include "support/buffer.hpp"

namespace aquifit {

// A tile of kTileRows rows by `vectors` vectors nearly fills the registers.
inline constexpr int kTileRows = 6;
template <int Bytes, int Vectors>
struct Registers {
  static constexpr int bytes = Bytes, vectors = Vectors;
};

enum class Instructions { baseline, avx2, avx512 };

// The best that this processor has, unless AQUIFIT_INSTRUCTIONS names a lower level.
Instructions instructions();
std::string instructions_name();

namespace detail {
template <class Kernel>
[[gnu::flatten]] void run_baseline(Kernel& kernel) {
  kernel(Registers<16, 2>{});
}
#if defined(__x86_64__)
template <class Kernel>
[[gnu::flatten, gnu::target("avx2,fma")]] void run_avx2(Kernel& kernel) {
  kernel(Registers<32, 2>{});
}
template <class Kernel>
[[gnu::flatten, gnu::target("avx512f,avx512vl,avx2,fma")]] void run_avx512(Kernel& kernel) {
  kernel(Registers<64, 4>{});
}
#endif
}  // namespace detail

// Calls kernel(Registers), compiled, with all that it calls, for this processor.
template <class Kernel>
void vectorised(Kernel kernel) {
#if defined(__x86_64__)
  if (instructions() == Instructions::avx512) return detail::run_avx512(kernel);
  if (instructions() == Instructions::avx2) return detail::run_avx2(kernel);
#endif
  detail::run_baseline(kernel);
}

// While it lives, this thread takes denormal numbers for zero. They are slow, and far from a source
// of water its effect is that small.
class FlushDenormals {
#if defined(__x86_64__)
 public:
  FlushDenormals() { __builtin_ia32_ldmxcsr(saved_ | 0x8040); }
  ~FlushDenormals() { __builtin_ia32_ldmxcsr(saved_); }

 private:
  unsigned saved_ = __builtin_ia32_stmxcsr();
#endif
};

// A vector at any address.
template <class T, int Bytes>
struct Lanes {
  typedef T Vector __attribute__((vector_size(Bytes), aligned(sizeof(T)), may_alias));
  static constexpr int size = Bytes / sizeof(T);

  static const Vector& at(const T* values) { return *reinterpret_cast<const Vector*>(values); }
  static Vector& at(T* values) { return *reinterpret_cast<Vector*>(values); }
  static T sum(const Vector& vector) {
    const T* values = reinterpret_cast<const T*>(&vector);
    if constexpr (size == 2) {
      return values[0] + values[1];
    } else {
      using Half = Lanes<T, Bytes / 2>;
      return Half::sum(Half::at(values) + Half::at(values + size / 2));
    }
  }
};

// Calls visit(integral_constant<n>), for n between 1 and Most.
template <int Most, class Visit>
void with_constant(int n, Visit visit) {
  if constexpr (Most > 1)
    if (n < Most) return with_constant<Most - 1>(n, visit);
  visit(std::integral_constant<int, Most>{});
}

// Rows by Vectors vectors of a matrix, held in registers.
template <class T, int Bytes, int Rows, int Vectors>
struct Tile {
  typedef T Vector __attribute__((vector_size(Bytes), may_alias));
  static constexpr int rows = Rows, lanes = Bytes / sizeof(T);

  template <class Row>
  void load(Row row) {
    for_each([&](int i, int v) { sum[i][v] = reinterpret_cast<const Vector*>(row(i))[v]; });
  }
  template <class Row>
  void store(Row row) const {
    for_each([&](int i, int v) { reinterpret_cast<Vector*>(row(i))[v] = sum[i][v]; });
  }
  // Row i loses factor(i, p) * source(p), for p from first up to end.
  template <class Source, class Factor>
  void subtract(int first, int end, Source source, Factor factor) {
    for (int p = first; p < end; ++p) {
      const Vector* values = reinterpret_cast<const Vector*>(source(p));
      for_each([&](int i, int v) { sum[i][v] -= factor(i, p) * values[v]; });
    }
  }
  template <class Factor>
  void scale(Factor factor) {
    for_each([&](int i, int v) { sum[i][v] *= factor(i); });
  }

  template <class Visit>
  static void for_each(Visit visit) {
#pragma GCC unroll 6
    for (int i = 0; i < Rows; ++i)
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) visit(i, v);
  }

  Vector sum[Rows][Vectors];
};

// Covers `rows` rows (kTileRows at most) of the values first ... end with tiles, and calls
// visit(tile, offset) for each. Both limits are whole lines.
template <class T, class R, class Visit>
void for_each_tile(R, int rows, int first, int end, Visit visit) {
  constexpr int lanes = R::bytes / sizeof(T);
  with_constant<kTileRows>(rows, [&](auto height) {
    int offset = first;
    auto visit_vectors = [&](auto vectors) {
      Tile<T, R::bytes, decltype(height)::value, decltype(vectors)::value> tile;
      visit(tile, offset);
    };
    for (; offset + lanes * R::vectors <= end; offset += lanes * R::vectors)
      visit_vectors(std::integral_constant<int, R::vectors>{});
    if constexpr (R::bytes * R::vectors > kLineBytes)
      if (offset < end) with_constant<R::vectors - 1>((end - offset) / lanes, visit_vectors);
  });
}

}  // namespace aquifit
