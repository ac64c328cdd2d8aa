#include "reduction/galerkin.hpp"

#include "linalg/dense.hpp"
#include "linalg/simd.hpp"
#include "support/require.hpp"

namespace aquifit {
namespace {

constexpr Index kBatch = 48;  // rows that are worked on while they are in the cache
constexpr Index kRowsOfAPart = 512, kMostParts = 8;

// Row i of `result` loses factor(i, p) times row p of `source`. Both have rows of whole lines.
// With `upper`, lines that lie under the diagonal are left out.
template <class Factor>
void subtract_product(Index rows, Index depth, Factor factor, const double* source, double* result,
                      Index stride, bool upper) {
  vectorised([&](auto registers) {
    for (Index top = 0; top < rows; top += kTileRows) {
      const int first = upper ? top / kLine<double> * kLine<double> : 0;
      for_each_tile<double>(
          registers, std::min(kTileRows, rows - top), first, stride, [&](auto& tile, int offset) {
            auto row = [&](int i) { return result + (top + i) * stride + offset; };
            tile.load(row);
            tile.subtract(
                0, depth, [&](int p) { return source + p * stride + offset; },
                [&](int i, int p) { return factor(top + i, p); });
            tile.store(row);
          });
    }
  });
}

// The sum over k of left' right, for the two rows that fill(k, left, right) writes.
template <class Fill>
void sum_outer_products(Index terms, Index width, bool symmetric, Fill fill,
                        std::span<double> result, Team& team) {
  const Index stride = whole_lines<double>(width);
  const std::int64_t parts = std::min(terms / kRowsOfAPart + 1, kMostParts);
  std::vector<Buffer<double>> sums(parts);
  team.run(parts, [&](int part) {
    [[maybe_unused]] const FlushDenormals flush;
    sums[part].assign(width * stride, 0);
    Buffer<double> left(kBatch * stride, 0), right(kBatch * stride, 0);
    const Index end = terms * (part + std::int64_t(1)) / parts;
    for (Index first = terms * std::int64_t(part) / parts; first < end; first += kBatch) {
      team.poll();
      const Index size = std::min(kBatch, end - first);
      vectorised([&](auto) {
        for (Index k = 0; k < size; ++k) fill(first + k, &left[k * stride], &right[k * stride]);
      });
      auto factor = [values = left.data(), stride](Index i, Index k) {
        return values[k * stride + i];
      };
      subtract_product(width, size, factor, right.data(), sums[part].data(), stride, symmetric);
    }
  });
  for (Index i = 0; i < width; ++i)
    for (Index j = 0; j < width; ++j) {
      double sum = 0;
      for (const auto& part : sums) sum -= part[i * stride + j];
      result[i * width + j] = symmetric && j < i ? result[j * width + i] : sum;
    }
}

}  // namespace

void gram(const Tall& snapshots, std::span<double> result, Team& team) {
  auto fill = [&](Index i, double* left, double* right) {
    std::copy_n(snapshots.row(i), snapshots.width, left);
    std::copy_n(snapshots.row(i), snapshots.width, right);
  };
  sum_outer_products(snapshots.rows, snapshots.width, true, fill, result, team);
}

void project(const Operator& matrix, const Tall& basis, std::span<double> result, Team& team) {
  auto fill = [&, width = basis.width](Index k, double* left, double* right) {
    std::copy_n(basis.row(matrix.row[k]), width, left);
    std::fill_n(right, width, 0.0);
    for (Index s = matrix.start[k]; s < matrix.start[k + 1]; ++s)
      add_multiple(matrix.value[s], basis.row(matrix.column[s]), right, width);
  };
  sum_outer_products(count(matrix.row), basis.width, matrix.symmetric, fill, result, team);
}

void project_each(std::span<const Index> first, std::span<const Index> row,
                  const SparseRows& stored, const Tall& basis, std::span<double> result,
                  Team& team) {
  const std::size_t each = basis.width * basis.width;
  for (Index k = 0; k + 1 < count(first); ++k) {
    const Index rows = first[k + 1] - first[k];
    const Operator matrix{row.subspan(first[k], rows),
                          std::span(stored.start).subspan(first[k], rows + 1), stored.column,
                          stored.value, true};
    project(matrix, basis, result.subspan(k * each, each), team);
  }
}

void combine(const Tall& snapshots, const Tall& weights, std::span<double> result, Team& team) {
  const Index width = weights.width, stride = whole_lines<double>(width);
  Buffer<double> negated(weights.rows * stride, 0);
  for (Index p = 0; p < weights.rows; ++p)
    for (Index j = 0; j < width; ++j) negated[p * stride + j] = -weights.row(p)[j];
  require_finite(negated);
  team.split(snapshots.rows, [&](Index begin, Index end) {
    [[maybe_unused]] const FlushDenormals flush;
    team.poll();
    Buffer<double> batch;
    for (Index first = begin; first < end; first += kBatch) {
      const Index size = std::min(kBatch, end - first);
      batch.assign(size * stride, 0);
      auto factor = [values = snapshots.row(first), depth = snapshots.width](Index i, Index p) {
        return values[i * depth + p];
      };
      subtract_product(size, weights.rows, factor, negated.data(), batch.data(), stride, false);
      for (Index i = 0; i < size; ++i) {
        require_finite({&batch[i * stride], 1});  // to which the whole row of X has added
        std::copy_n(&batch[i * stride], width, &result[std::size_t(first + i) * width]);
      }
    }
  });
}

}  // namespace aquifit
