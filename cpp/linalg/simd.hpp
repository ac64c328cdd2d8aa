// Vector instructions chosen at run time, and the one dense kernel that everything is built from.
#pragma once

#include <cstddef>
#include <new>
#include <string>
#include <type_traits>
#include <vector>

namespace aquifit {

// A cache line, and the widest vector. Rows that the kernels work on are whole numbers of lines.
inline constexpr int kLineBytes = 64;
template <class T>
inline constexpr int kLine = kLineBytes / sizeof(T);

template <class T>
constexpr int whole_lines(int values) {
  return (values + kLine<T> - 1) / kLine<T> * kLine<T>;
}

template <class T>
struct LineAllocator {
  using value_type = T;
  LineAllocator() = default;
  template <class U>
  LineAllocator(const LineAllocator<U>&) {}
  T* allocate(std::size_t n) {
    return static_cast<T*>(::operator new(n * sizeof(T), std::align_val_t(kLineBytes)));
  }
  void deallocate(T* p, std::size_t) { ::operator delete(p, std::align_val_t(kLineBytes)); }
  bool operator==(const LineAllocator&) const = default;
};
template <class T>
using AlignedVector = std::vector<T, LineAllocator<T>>;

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
  // Row i loses factor * row p.
  void subtract_row(int i, int p, T factor) {
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v) sum[i][v] -= factor * sum[p][v];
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
