// Right-hand sides that go through the factors together, one in each vector lane.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "linalg/factor.hpp"

namespace aquifit {

template <class T>
class Block {
 public:
  static constexpr int kWidest = 4 * kLine<T>;

  Block(const Symbolic& symbolic, std::span<const Index> its_sides)
      : sides(its_sides), symbolic_(&symbolic), width_(whole_lines<T>(count(sides))) {}

  // Cuts the sides into blocks, so that each thread has one.
  static std::vector<Block> cut(const Symbolic& symbolic, std::span<const Index> all, int threads) {
    const int size = std::min(kWidest, whole_lines<T>((count(all) + threads - 1) / threads));
    std::vector<Block> blocks;
    for (Index first = 0; first < count(all); first += size)
      blocks.emplace_back(symbolic, all.subspan(first, std::min(size, count(all) - first)));
    return blocks;
  }
  // B by position; empty if it is zero, as in a steady step.
  static Buffer<T> carry_of(const Symbolic& symbolic, std::span<const double> storage) {
    Buffer<T> carry;
    if (std::ranges::all_of(storage, [](double b) { return b == 0; })) return carry;
    carry.resize(storage.size());
    for (Index i = 0; i < count(carry); ++i) carry[i] = storage[symbolic.unknown[i]];
    return carry;
  }

  bool is_zero() const { return values_.empty(); }

  // Makes the next right-hand sides: the solution times `carry`, plus each side's row of `sources`.
  void load(std::span<const T> carry, const SparseRows& sources) {
    if (carry.empty()) values_.clear();
    if (is_zero()) {
      if (std::ranges::all_of(sides, [&](Index side) { return sources.empty(side); })) return;
      values_.assign(symbolic_->size() * width_, 0);
    } else {
      [[maybe_unused]] const FlushDenormals flush;
      vectorised([&](auto registers) {
        using V = Lanes<T, registers.bytes>;
        T* values = values_.data();
        for (const T factor : carry)
          for (const T* end = values + width_; values < end; values += V::size)
            V::at(values) *= factor;
      });
    }
    for (Index lane = 0; lane < count(sides); ++lane)
      sources.for_each(sides[lane], [&](Index i, double value) { row(i)[lane] += value; });
  }

  void solve(const Factor<T>& factor, bool transposed) {
    if (!is_zero()) factor.solve_block(values_, width_, transposed);
  }

  // Calls visit(reader, products) with the product of each row of `readers` and each lane.
  template <class Visit>
  void read(const SparseRows& readers, Visit visit) {
    if (is_zero()) return;
    vectorised([&](auto) {
      with_constant<kWidest / kLine<T>>(width_ / kLine<T>, [&](auto lines) {
        constexpr int width = lines * kLine<T>;
        for (Index reader = 0; reader < readers.rows(); ++reader) {
          if (readers.empty(reader)) continue;
          double sum[width] = {};
          readers.for_each(reader, [&](Index i, double weight) {
            const T* values = row(i);
#pragma omp simd
            for (int lane = 0; lane < width; ++lane) sum[lane] += weight * values[lane];
          });
          visit(reader, std::span<const double>(sum, sides.size()));
        }
      });
    });
  }

  std::span<const Index> sides;

 private:
  T* row(Index unknown) { return &values_[symbolic_->position[unknown] * width_]; }

  const Symbolic* symbolic_;
  std::size_t width_;
  Buffer<T> values_;  // positions by width; empty while all are zero
};

}  // namespace aquifit
