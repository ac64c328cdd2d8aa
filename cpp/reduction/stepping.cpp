#include "reduction/stepping.hpp"

#include <cmath>
#include <numeric>

#include "linalg/dense.hpp"
#include "linalg/simd.hpp"
#include "sensitivity/linearise.hpp"

namespace aquifit {
namespace {

// Gaussian elimination with row pivoting: a projected Newton matrix need not be dominant.
class DenseFactor {
 public:
  explicit DenseFactor(Index size) : values(size * size), size_(size), pivots_(size) {}

  void factorise() {
    for (Index k = 0; k < size_; ++k) {
      Index& pivot = pivots_[k] = k;
      for (Index i = k + 1; i < size_; ++i)
        if (std::abs(row(i)[k]) > std::abs(row(pivot)[k])) pivot = i;
      if (pivot != k) std::swap_ranges(row(k), row(k) + size_, row(pivot));
      for (Index i = k + 1; i < size_; ++i) {
        row(i)[k] /= row(k)[k];
        add_multiple(-row(i)[k], row(k) + k + 1, row(i) + k + 1, size_ - k - 1);
      }
    }
  }

  void solve(double* x) {
    for (Index i = 0; i < size_; ++i) std::swap(x[i], x[pivots_[i]]);
    for (Index i = 0; i < size_; ++i) x[i] -= dot(row(i), x, i);
    for (Index i = size_ - 1; i >= 0; --i)
      x[i] = (x[i] - dot(row(i) + i + 1, x + i + 1, size_ - i - 1)) / row(i)[i];
  }

  std::vector<double> values;  // the matrix, and then its factors

 private:
  double* row(Index i) { return &values[i * size_]; }

  Index size_;
  std::vector<Index> pivots_;
};

class TangentStepper {
 public:
  TangentStepper(const Run& run, const Tall& basis, Team& team)
      : run_(run),
        model_(*run.model),
        basis_(basis),
        team_(team),
        rank_(basis.width),
        counting_(model_.unknowns() + 1),
        factor_(rank_),
        carry_(rank_ * rank_),
        coordinates_(std::size_t(model_.parameters) * rank_, 0) {
    std::iota(counting_.begin(), counting_.end(), 0);
  }

  void advance(Linearisation& linear) {
    project_matrices(linear.by_state);
    team_.run(model_.parameters, [&](Index p) {
      std::vector<double> rhs(rank_);
      vectorised([&](auto) {
        for (Index i = 0; i < rank_; ++i) rhs[i] = dot(&carry_[i * rank_], of(p), rank_);
        linear.forcing.for_each(p, [&](Index i, double inflow) {
          add_multiple(inflow, basis_.row(i), rhs.data(), rank_);
        });
        factor_.solve(rhs.data());
      });
      std::ranges::copy(rhs, of(p));
    });
  }

  // Adds the watched columns' slopes through the state at the start of the step, before `advance`.
  void read_before(const Linearisation& linear, double* result) {
    if (linear.by_state.observed_before.empty()) return;
    for (Index column : run_.watched) {
      linear.for_each_slope_before(model_, column, [&](Index i, double slope) {
        for (Index p = 0; p < model_.parameters; ++p)
          result[p] += slope * dot(basis_.row(i), of(p), rank_);
      });
      result += model_.parameters;
    }
  }

  // Adds the rest.
  void read(const Linearisation& linear, double* result) {
    std::vector<double> shape(rank_);
    for (Index column : run_.watched) {
      const Index flow = column - model_.unknowns();
      std::ranges::fill(shape, 0.0);
      linear.for_each_slope(model_, column, [&](Index i, double slope) {
        add_multiple(slope, basis_.row(i), shape.data(), rank_);
      });
      for (Index p = 0; p < model_.parameters; ++p) result[p] += dot(shape.data(), of(p), rank_);
      if (flow >= 0)
        linear.flow_by_parameter.for_each(flow, [&](Index p, double slope) { result[p] += slope; });
      result += model_.parameters;
    }
  }

 private:
  double* of(Index parameter) { return &coordinates_[std::size_t(parameter) * rank_]; }

  void project_matrices(Derivatives& now) {
    const Pattern& pattern = *model_.pattern;
    const auto all = std::span(counting_).first(model_.unknowns());
    if (now.matrix != projected_.matrix) {
      const bool symmetric = pattern.is_symmetric(now.matrix);
      project({all, pattern.start, pattern.column, now.matrix, symmetric}, basis_, factor_.values,
              team_);
      vectorised([&](auto) { factor_.factorise(); });
      projected_.matrix.swap(now.matrix);
    }
    if (now.carry == projected_.carry) return;
    project({all, counting_, all, now.carry.diagonal, true}, basis_, carry_, team_);
    for (const auto [row, column, value] : now.carry.rest)
      for (Index i = 0; i < rank_; ++i)
        add_multiple(value * basis_.row(row)[i], basis_.row(column), &carry_[i * rank_], rank_);
    std::swap(projected_.carry, now.carry);
  }

  const Run& run_;
  const Model& model_;
  const Tall& basis_;
  Team& team_;
  Index rank_;
  std::vector<Index> counting_;
  Derivatives projected_;
  DenseFactor factor_;
  std::vector<double> carry_, coordinates_;  // V'B V, and s by parameter
};

}  // namespace

void step_tangent(const Run& run, const Tall& basis, std::span<double> result, Team& team) {
  std::ranges::fill(result, 0.0);
  History history(run, team);
  Lineariser lineariser(run);
  Linearisation linear;
  TangentStepper stepper(run, basis, team);
  for (Index step = 0; step < run.step_count(); ++step) {
    lineariser.move_to(step, history);
    lineariser.linearise(linear, team);
    double* slopes = result.data() + step * run.watched.size() * run.model->parameters;
    stepper.read_before(linear, slopes);
    stepper.advance(linear);
    stepper.read(linear, slopes);
  }
}

void step_dense(const Tall& carry, std::span<double> values) {
  [[maybe_unused]] const FlushDenormals flush;
  const Index size = carry.width;
  vectorised([&](auto registers) {
    using V = Lanes<double, registers.bytes>;
    constexpr Index kRows = 4;  // whose sums do not wait for each other
    const Index whole = size / V::size * V::size;
    for (std::size_t first = size; first < values.size(); first += size) {
      double* now = &values[first];
      const double* before = now - size;
      Index i = 0;
      for (; i + kRows <= size; i += kRows) {
        typename V::Vector sums[kRows] = {};
        for (Index j = 0; j < whole; j += V::size)
          for (Index k = 0; k < kRows; ++k)
            sums[k] += V::at(carry.row(i + k) + j) * V::at(before + j);
        for (Index k = 0; k < kRows; ++k)
          now[i + k] += std::inner_product(before + whole, before + size, carry.row(i + k) + whole,
                                           V::sum(sums[k]));
      }
      for (; i < size; ++i) now[i] += dot(carry.row(i), before, size);
    }
  });
}

void step_modes(const Tall& decay, const Tall& gain, std::span<double> values) {
  [[maybe_unused]] const FlushDenormals flush;
  const std::size_t modes = decay.width, each = values.size() / decay.rows;
  const std::vector<double> start(each, 0);
  vectorised([&](auto) {
    const double* before = start.data();
    for (Index step = 0; step < decay.rows; ++step) {
      double* now = values.data() + step * each;
      const double *kept = decay.row(step), *gained = gain.row(step);
      for (std::size_t rhs = 0; rhs < each; rhs += modes)
#pragma omp simd
        for (std::size_t m = 0; m < modes; ++m)
          now[rhs + m] = kept[m] * before[rhs + m] + gained[m] * now[rhs + m];
      before = now;
    }
  });
}

}  // namespace aquifit
