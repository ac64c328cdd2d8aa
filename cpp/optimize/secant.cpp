#include "optimize/secant.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "linalg/dense.hpp"
#include "linalg/simd.hpp"
#include "support/require.hpp"

namespace aquifit {
namespace {

constexpr double kLeastShare = 1e-3;
constexpr int kMostPowers = 500;
constexpr int kColumnsOfATask = 512;

using Vector = std::vector<double>;

double ratio(double a, double b) { return b == 0 ? 0 : a / b; }

// For each column of G: its square, and its products with three vectors.
std::array<Vector, 4> column_products(std::span<const double> model, std::size_t columns,
                                      const Vector& a, const Vector& b, const Vector& c,
                                      Team& team) {
  std::array<Vector, 4> sums;
  sums.fill(Vector(columns, 0));
  team.run((columns + kColumnsOfATask - 1) / kColumnsOfATask, [&](std::size_t task) {
    const std::size_t first = task * kColumnsOfATask;
    const std::size_t end = std::min(columns, first + kColumnsOfATask);
    vectorised([&](auto) {
      for (std::size_t i = 0; i < a.size(); ++i) {
        const double* row = &model[i * columns];
#pragma omp simd
        for (std::size_t l = first; l < end; ++l) {
          sums[0][l] += row[l] * a[i];
          sums[1][l] += row[l] * b[i];
          sums[2][l] += row[l] * c[i];
          sums[3][l] += row[l] * row[l];
        }
      }
    });
  });
  return sums;
}

// Returns the first singular component of each table, at the observations, by the power method on
// all tables at once. It starts from the norms of the columns, varied a little so that no symmetry
// of the table hides the component.
Vector leading_part(std::span<const double> values, const Tables& t) {
  const std::size_t size = values.size();
  auto items = [](auto index) { return index.empty() ? 0 : std::ranges::max(index) + 1; };
  Vector loadings(items(t.column), 0), scores(items(t.row)), norms(items(t.table)), part(size, 0);
  std::vector<Index> table_of(loadings.size(), 0);
  const double largest = std::sqrt(dot(values, values));
  if (largest == 0) return part;
  for (std::size_t i = 0; i < size; ++i) {
    loadings[t.column[i]] += std::abs(values[i]) / largest * (2 + std::sin(t.column[i]));
    table_of[t.column[i]] = t.table[i];
  }
  for (int power = 0; power < kMostPowers; ++power) {
    std::ranges::fill(norms, 0);
    for (Index c = 0; c < count(loadings); ++c) norms[table_of[c]] += loadings[c] * loadings[c];
    for (Index c = 0; c < count(loadings); ++c)
      loadings[c] = ratio(loadings[c], std::sqrt(norms[table_of[c]]));
    std::ranges::fill(scores, 0);
    for (std::size_t i = 0; i < size; ++i) scores[t.row[i]] += values[i] * loadings[t.column[i]];
    double moved = 0;
    for (std::size_t i = 0; i < size; ++i) {
      const double value = scores[t.row[i]] * loadings[t.column[i]];
      moved = std::max(moved, std::abs(value - std::exchange(part[i], value)));
    }
    if (moved <= 1e-12 * largest) break;
    std::ranges::fill(loadings, 0);
    for (std::size_t i = 0; i < size; ++i)
      loadings[t.column[i]] += values[i] / largest * (scores[t.row[i]] / largest);
  }
  return part;
}

}  // namespace

LowRank update_secant(std::span<double> model, const Secant& secant, const Tables& tables,
                      Team& team) {
  const std::size_t rows = secant.change.size(), columns = secant.step.size();
  const auto row = [&](std::size_t i) { return model.subspan(i * columns, columns); };
  Vector rest(rows), residuals(secant.residuals.begin(), secant.residuals.end());
  residuals.resize(rows, 0);
  team.for_rows(rows, model.size(), [&](int i) {
    vectorised([&](auto) { rest[i] = secant.change[i] - dot(row(i), secant.step); });
  });
  require_finite(rest);  // which spares a pass over G
  const Vector leading = leading_part(rest, tables);
  for (std::size_t i = 0; i < rows; ++i) rest[i] -= leading[i];

  const auto products = column_products(model, columns, leading, rest, residuals, team);
  LowRank added{{leading, rest, residuals}, {3, Vector(columns, 0)}, {}};
  for (int j = 0; j < 2; ++j) {
    const double square = dot(added.left[j], added.left[j]);
    for (std::size_t l = 0; l < columns; ++l) {
      const double share = ratio(products[j][l], products[3][l]) * ratio(products[j][l], square);
      added.right[j][l] = (share + kLeastShare) * secant.metric[l] * secant.step[l];
    }
  }
  for (std::size_t l = 0; l < columns; ++l)
    added.rank.push_back(std::abs(added.right[1][l]) > std::abs(added.right[0][l]) ? 2 : 1);
  for (int j = 0; j < 2; ++j) {
    const double along = dot(added.right[j], secant.step);
    for (double& value : added.right[j]) value = ratio(value, along);
  }
  const double first = dot(leading, residuals), second = dot(rest, residuals);
  const double square = dot(residuals, residuals);
  for (std::size_t l = 0; l < secant.gradient.size(); ++l) {
    const double modelled = products[2][l] + first * added.right[0][l] + second * added.right[1][l];
    added.right[2][l] = ratio(secant.gradient[l] - modelled, square);
  }

  team.for_rows(rows, model.size(), [&](int i) {
    vectorised([&](auto) {
      const double a = leading[i], b = rest[i], c = residuals[i];
      const double *u = added.right[0].data(), *v = added.right[1].data();
      const double* w = added.right[2].data();
      double* values = row(i).data();
#pragma omp simd
      for (std::size_t l = 0; l < columns; ++l) values[l] += a * u[l] + b * v[l] + c * w[l];
    });
  });
  return added;
}

}  // namespace aquifit
