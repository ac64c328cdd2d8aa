// Right-hand sides that go through the factors together, one in each vector lane.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "linalg/factor.hpp"
#include "system/equations.hpp"

namespace aquifit {

// B, or its transpose, as a block needs it. It is empty if it is zero, as in a steady step.
template <class T>
struct BlockCarry {
  BlockCarry() = default;
  BlockCarry(const Symbolic& symbolic, const Carry& carry, bool transposed) : rest(carry.rest) {
    if (rest.empty() && std::ranges::all_of(carry.diagonal, [](double b) { return b == 0; }))
      return;
    diagonal.resize(carry.diagonal.size());
    for (Index i = 0; i < count(diagonal); ++i) diagonal[i] = carry.diagonal[symbolic.unknown[i]];
    for (Triplet& entry : rest)
      if (transposed) std::swap(entry.row, entry.column);
  }

  Buffer<T> diagonal;         // by position
  std::vector<Triplet> rest;  // by unknowns
};

template <class T>
class Block {
 public:
  static constexpr int kWidest = 4 * kLine<T>;

  Block(const Symbolic& symbolic, std::span<const Index> its_rhs)
      : rhs(its_rhs), symbolic_(&symbolic), width_(whole_lines<T>(count(rhs))) {}

  // Cuts the right-hand sides into blocks, so that each thread has one.
  static std::vector<Block> cut(const Symbolic& symbolic, std::span<const Index> all, int threads) {
    const int size = std::min(kWidest, whole_lines<T>((count(all) + threads - 1) / threads));
    std::vector<Block> blocks;
    for (Index first = 0; first < count(all); first += size)
      blocks.emplace_back(symbolic, all.subspan(first, std::min(size, count(all) - first)));
    return blocks;
  }

  bool is_zero() const { return values_.empty(); }

  // Starts the next right-hand sides with the solution times B.
  void carry_over(const BlockCarry<T>& carry) {
    if (carry.diagonal.empty()) values_.clear();
    if (is_zero()) return;
    carried_.clear();
    for (const Triplet& entry : carry.rest)
      carried_.insert(carried_.end(), row(entry.column), row(entry.column) + width_);
    [[maybe_unused]] const FlushDenormals flush;
    vectorised([&](auto registers) {
      using V = Lanes<T, registers.bytes>;
      T* values = values_.data();
      for (const T factor : carry.diagonal)
        for (const T* end = values + width_; values < end; values += V::size)
          V::at(values) *= factor;
    });
    const T* from = carried_.data();
    for (const Triplet& entry : carry.rest)
      for (T& value : std::span(row(entry.row), width_)) value += entry.value * *from++;
  }

  // Adds each right-hand side's row of `sources`, if that has rows.
  void add(const SparseRows& sources) {
    if (sources.rows() == 0 || std::ranges::all_of(rhs, [&](Index i) { return sources.empty(i); }))
      return;
    if (is_zero()) values_.assign(symbolic_->size() * width_, 0);
    for (Index lane = 0; lane < count(rhs); ++lane)
      sources.for_each(rhs[lane], [&](Index i, double value) { row(i)[lane] += value; });
  }

  void solve(const Factor<T>& factor, bool transposed) {
    if (!is_zero()) factor.solve_block(values_, width_, transposed);
  }

  // Calls visit(row, products) with the product of each row of `rows` and each lane.
  template <class Visit>
  void read(const SparseRows& rows, Visit visit) {
    if (is_zero()) return;
    vectorised([&](auto) {
      with_constant<kWidest / kLine<T>>(width_ / kLine<T>, [&](auto lines) {
        constexpr int width = lines * kLine<T>;
        for (Index r = 0; r < rows.rows(); ++r) {
          if (rows.empty(r)) continue;
          double sum[width] = {};
          rows.for_each(r, [&](Index i, double weight) {
            const T* values = row(i);
#pragma omp simd
            for (int lane = 0; lane < width; ++lane) sum[lane] += weight * values[lane];
          });
          visit(r, std::span<const double>(sum, rhs.size()));
        }
      });
    });
  }

  std::span<const Index> rhs;

 private:
  T* row(Index unknown) { return &values_[symbolic_->position[unknown] * width_]; }

  const Symbolic* symbolic_;
  std::size_t width_;
  Buffer<T> values_;  // positions by width; empty while all are zero
  std::vector<T> carried_;
};

}  // namespace aquifit
