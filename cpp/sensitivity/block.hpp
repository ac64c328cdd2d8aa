// Right-hand sides that go through the factors together, one in each vector lane.
#pragma once

#include <algorithm>
#include <numeric>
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

// Rows that overlap much, as those of pilot points do, cut into pieces that each lie in one short
// stretch of positions. Read stretch by stretch, a block passes through the cache only once.
template <class T>
struct RowPieces {
  static constexpr Index kStretch = 128;
  static bool pay(const Symbolic& symbolic, const SparseRows& rows) {
    return symbolic.size() > 8 * kStretch && rows.value.size() > 4 * std::size_t(symbolic.size());
  }

  RowPieces() = default;
  RowPieces(const Symbolic& symbolic, const SparseRows& rows) : entries(rows.value.size()) {
    const Index stretches = symbolic.size() / kStretch + 1;
    std::vector<Index> next_entry(stretches + 1, 0), next_piece(stretches + 1, 0), last_row;
    auto for_each_entry = [&](auto visit) {
      last_row.assign(stretches, kNone);
      for (Index row = 0; row < rows.rows(); ++row)
        rows.for_each(row, [&](Index i, double weight) {
          const Index position = symbolic.position[i], stretch = position / kStretch;
          visit(stretch, row, std::exchange(last_row[stretch], row) != row,
                Entry{position, T(weight)});
        });
    };
    for_each_entry([&](Index stretch, Index, bool opens, Entry) {
      ++next_entry[stretch + 1];
      next_piece[stretch + 1] += opens;
    });
    for (auto* next : {&next_entry, &next_piece})
      std::partial_sum(next->begin(), next->end(), next->begin());
    pieces.resize(next_piece.back());
    for_each_entry([&](Index stretch, Index row, bool opens, Entry entry) {
      entries[next_entry[stretch]++] = entry;
      pieces[(next_piece[stretch] += opens) - 1] = {row, next_entry[stretch]};
    });
  }

  struct Entry {
    Index position;
    T weight;
  };
  struct Piece {
    Index row, end;
  };
  Buffer<Entry> entries;
  Buffer<Piece> pieces;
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

  // The same, given the pieces of so many rows.
  template <class Visit>
  void read(const RowPieces<T>& from, Index rows, Visit visit) {
    if (is_zero()) return;
    std::vector<double> products(rows * width_, 0);
    [[maybe_unused]] const FlushDenormals flush;
    vectorised([&](auto registers) {
      using V = Lanes<T, registers.bytes>;
      with_constant<kWidest / kLine<T>>(width_ / kLine<T>, [&](auto lines) {
        constexpr int width = lines * kLine<T>;
        Index e = 0;
        for (const auto [row, end] : from.pieces) {
          typename V::Vector sum[width / V::size]{};
          for (; e < end; ++e) {
            const auto [position, weight] = from.entries[e];
            const T* values = &values_[std::size_t(position) * width];
#pragma GCC unroll 16
            for (int v = 0; v < width / V::size; ++v)
              sum[v] += weight * V::at(values + v * V::size);
          }
          double* total = &products[std::size_t(row) * width];
#pragma GCC unroll 16
          for (int v = 0; v < width / V::size; ++v)
            for (int lane = 0; lane < V::size; ++lane) total[v * V::size + lane] += sum[v][lane];
        }
      });
    });
    for (Index r = 0; r < rows; ++r) visit(r, std::span(products).subspan(r * width_, rhs.size()));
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
