// Storage for large arrays of numbers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

#if defined(__linux__)
#include <sys/mman.h>
#endif
#if defined(__GLIBC__)
#include <malloc.h>
#endif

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
struct BufferAllocator {
  using value_type = T;
  BufferAllocator() = default;
  template <class U>
  BufferAllocator(const BufferAllocator<U>&) {}

  T* allocate(std::size_t n) {
    void* memory = ::operator new(n * sizeof(T), std::align_val_t(kLineBytes));
#if defined(MADV_HUGEPAGE)
    // Touching small pages for the first time costs more than most of what is done with them.
    constexpr std::uintptr_t page = 4096, huge = 2 << 20;
    const auto address = reinterpret_cast<std::uintptr_t>(memory);
    if (n * sizeof(T) >= 2 * huge)
      madvise(reinterpret_cast<void*>(address / page * page), n * sizeof(T), MADV_HUGEPAGE);
#endif
    return static_cast<T*>(memory);
  }
  void deallocate(T* p, std::size_t) { ::operator delete(p, std::align_val_t(kLineBytes)); }
  template <class U>
  void construct(U*) {}
  bool operator==(const BufferAllocator&) const = default;
};

// The C library keeps what is freed, and the next large arrays may not fit the gaps.
inline void return_freed_memory() {
#if defined(__GLIBC__)
  malloc_trim(0);
#endif
}

// A vector that starts on a cache line. Growing it without a value leaves the new part unset.
template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

}  // namespace aquifit
