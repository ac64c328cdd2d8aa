#include "linalg/solver.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "linalg/dense.hpp"

namespace aquifit {
namespace {

// In values of a factor: up to the first, iterating gains nothing; from the second, single
// precision does, because the factors no longer fit the cache.
constexpr std::size_t kSmallFactor = 30'000, kLargeFactor = 500'000;
constexpr int kRestart = 6;
constexpr int kMostIterations = 150, kMostRefinements = 6, kMostCycles = 24, kColumnPause = 5;
constexpr int kEnoughChecks = 4;
constexpr double kFactorRate = 0.6, kMultigridRate = 2.5;  // iterations for each digit
constexpr double kMultigridCost = 30;                      // in iterations
// An iteration with multigrid costs, for each slot, what a solve does for so many values of a
// factor.
constexpr double kCycleCost = 7;
constexpr double kStalled = 20;  // iterations for a digit
constexpr double kMostLoss = 3;  // in factorisations

struct Products : std::array<double, kRestart> {
  friend Products operator+(Products a, const Products& b) {
    for (std::size_t i = 0; i < a.size(); ++i) a[i] += b[i];
    return a;
  }
};

template <class Term>
double root_sum_square(std::size_t size, Team& team, Term term) {
  return std::sqrt(team.reduce(size, [&](Index first, Index end) {
    double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
    for (Index i = first; i < end; ++i) {
      const double value = term(i);
      sum += value * value;
    }
    return sum;
  }));
}

}  // namespace

double backward_error(const Pattern& pattern, std::span<const double> values,
                      std::span<const double> x, std::span<const double> b, Team& team) {
  using Sizes = std::pair<double, double>;
  auto of_rows = [&](Index first, Index end) {
    double worst = 0, scale = 0, sum = 0;
    for (Index row = first; row < end; ++row) {
      double left = b[row], terms = std::abs(b[row]), entries = 0;
      for (Index s = pattern.start[row]; s < pattern.start[row + 1]; ++s) {
        const double term = values[s] * x[pattern.column[s]];
        left -= term;
        terms += std::abs(term);
        entries += std::abs(values[s]);
      }
      // An empty row belongs to an unknown that nothing determines.
      const double weight = entries > 1e-100 ? 1 / entries : 0;
      worst = std::max(worst, std::abs(left) * weight);
      scale = std::max(scale, terms * weight);
      sum += left;
    }
    return std::isfinite(sum) ? Sizes(worst, scale) : Sizes(INFINITY, 0);
  };
  const auto [worst, scale] = team.reduce(pattern.size(), of_rows, [](Sizes one, Sizes other) {
    return Sizes(std::max(one.first, other.first), std::max(one.second, other.second));
  });
  return worst > 0 ? worst / scale : 0;
}

double factorisation_cost(const Symbolic& symbolic) {
  return 5 + 0.25 * symbolic.operations / symbolic.factor_size;
}

LinearSolver::LinearSolver(const Pattern& pattern, std::shared_ptr<const Symbolic> symbolic,
                           Index heads, Team& team)
    : pattern_(pattern),
      symbolic_(std::move(symbolic)),
      heads_(heads),
      team_(team),
      weight_(pattern.size()),
      directions_(kRestart),
      images_(kRestart),
      lengths_(kRestart) {}

bool LinearSolver::always_exact() const {
  return symbolic_ && symbolic_->factor_size <= kSmallFactor;
}

void LinearSolver::set_matrix(std::span<const double> values) {
  matrix_ = values;
  followed_ = false;
  fresh_ = !factorised_.empty() && 0 == team_.reduce(values.size(), [&](Index first, Index end) {
    return int(std::memcmp(&values[first], &factorised_[first], (end - first) * sizeof(double)) !=
               0);
  });
  if (fresh_ && weights_are_fresh_) return;
  weights_are_fresh_ = fresh_;
  team_.split(weight_.size(), [&](Index first, Index end) {
    for (Index i = first; i < end; ++i) {
      const double diagonal = values[pattern_.diagonal[i]];
      weight_[i] = std::abs(diagonal) > 1e-100 ? 1 / diagonal : 0;
    }
  });
}

double LinearSolver::norm(std::span<const double> residual) const {
  return root_sum_square(residual.size(), team_, [&](Index i) { return residual[i] * weight_[i]; });
}

double LinearSolver::distance_from_left(std::span<const double> residual) const {
  if (residual_.empty()) return norm(residual);
  return root_sum_square(residual.size(), team_,
                         [&](Index i) { return residual[i] * weight_[i] - residual_[i]; });
}

void LinearSolver::renew() {
  if (symbolic_ && reserve_ && renewals_ > 0 && !always_exact() &&
      (loss_ += factorisation_cost(*symbolic_)) > kMostLoss * factorisation_cost(*symbolic_)) {
    symbolic_.reset();
    factorised_ = Buffer<double>();
  }
  auto factorise = [&]<class T>(T) {
    if (!std::holds_alternative<Factor<T>>(method_)) method_.emplace<Factor<T>>(symbolic_);
    std::get<Factor<T>>(method_).factorise(matrix_, team_);
    factorised_.assign(matrix_.begin(), matrix_.end());
  };
  symmetric_ = symbolic_ && pattern_.is_symmetric(matrix_);
  sound_solves_ = 0;
  if (!symbolic_) {
    for (int k = 0; k < kRestart; ++k) {  // the set-up is when memory peaks
      directions_[k] = Buffer<double>();
      images_[k] = Buffer<double>();
    }
    method_.emplace<Multigrid>(pattern_, matrix_, heads_, team_);
  } else if (needs_double_ || symbolic_->factor_size < kLargeFactor || symmetric_) {
    // A symmetric matrix is mostly that of a linear model, which an exact factor solves at once.
    factorise(double());
  } else {
    factorise(float());
  }
  fresh_ = weights_are_fresh_ = followed_ = true;
  usual_rate_ = symbolic_ ? kFactorRate : kMultigridRate;
  waste_ = 0;
  ++renewals_;
}

// Takes what multigrid would spend on a solve off the loss. Calm stretches earn no credit.
void LinearSolver::weigh_methods(double reduction) {
  const double cycles = 1 - kMultigridRate * std::log10(reduction);
  loss_ = std::max(0.0, loss_ - cycles * kCycleCost * pattern_.slots() / symbolic_->factor_size);
}

bool LinearSolver::fall_back() {
  if (reserve_) symbolic_ = std::exchange(reserve_, nullptr)();
  return symbolic_ != nullptr;
}

void LinearSolver::precondition(std::span<const double> rhs, std::span<double> solution) {
  team_.poll();
  ++applications_;
  ++loss_;
  if (by_columns_) return columns_->solve(rhs, solution);
  std::visit(
      [&](auto& method) {
        if constexpr (requires { method.solve(rhs, solution, team_); })
          method.solve(rhs, solution, team_);
      },
      method_);
}

// Makes direction k, takes the part along its image out of the residual, and returns that share.
// `coefficients` gets the multiples of the earlier images that were taken out of this one.
double LinearSolver::add_direction(int k, std::span<double> coefficients) {
  const Index size = pattern_.size();
  directions_[k].resize(size);
  images_[k].resize(size);
  double *z = directions_[k].data(), *w = images_[k].data(), *r = residual_.data();
  team_.split(size, [&](Index first, Index end) {
    const double scale = 1 / left_;
    for (Index i = first; i < end; ++i) w[i] = weight_[i] != 0 ? scale * r[i] / weight_[i] : 0;
  });
  precondition(images_[k], directions_[k]);

  const Products along = team_.reduce(size, [&](Index first, Index end) {
    for (Index i = first; i < end; ++i) {
      double sum = 0;
      for (Index s = pattern_.start[i]; s < pattern_.start[i + 1]; ++s)
        sum += matrix_[s] * z[pattern_.column[s]];
      w[i] = sum * weight_[i];
    }
    Products products{};
    for (int j = 0; j < k; ++j) products[j] = dot(w + first, &images_[j][first], end - first);
    return products;
  });
  for (int j = 0; j < k; ++j) coefficients[j] = along[j] / lengths_[j];
  const Products own = team_.reduce(size, [&](Index first, Index end) {
    for (int j = 0; j < k; ++j)
      add_multiple(-coefficients[j], &images_[j][first], w + first, end - first);
    return Products{
        {dot(w + first, w + first, end - first), dot(w + first, r + first, end - first)}};
  });
  lengths_[k] = own[0];
  const double share = own[1] / own[0];
  if (!std::isfinite(share)) return NAN;
  left_ = std::sqrt(team_.reduce(size, [&](Index first, Index end) {
    add_multiple(-share, w + first, r + first, end - first);
    return dot(r + first, r + first, end - first);
  }));
  return share;
}

int LinearSolver::iterate(std::span<double> solution, double target) {
  const double start = left_;
  int iterations = 0;
  auto worth_another = [&] {
    if (left_ <= target) return false;
    if (by_columns_) return iterations < kMostCycles;
    const double digits = std::log10(start / left_);
    if (symbolic_) return iterations < (fresh_ ? kMostRefinements : 2 + 3 * usual_rate_ * digits);
    if (!fresh_) return iterations < kMultigridCost / 2 + usual_rate_ * digits;
    return iterations < kMostIterations && (!reserve_ || iterations < kStalled * (1 + digits));
  };
  for (bool broken = false; !broken && worth_another();) {
    std::array<std::array<double, kRestart>, kRestart> coefficients;
    std::array<double, kRestart> shares;
    int k = 0;
    for (; k < kRestart && worth_another(); ++k, ++iterations)
      if ((broken = std::isnan(shares[k] = add_direction(k, coefficients[k])))) break;
    for (int i = k - 1; i > 0; --i)
      for (int j = 0; j < i; ++j) shares[j] -= coefficients[i][j] * shares[i];
    team_.split(solution.size(), [&](Index first, Index end) {
      for (int j = 0; j < k; ++j)
        add_multiple(shares[j], &directions_[j][first], &solution[first], end - first);
    });
  }
  return iterations;
}

// Starts an iteration from zero. Returns whether the right-hand side is finite.
bool LinearSolver::begin(std::span<const double> rhs, std::span<double> solution) {
  residual_.resize(rhs.size());
  left_ = root_sum_square(rhs.size(), team_, [&](Index i) {
    solution[i] = 0;
    return residual_[i] = rhs[i] * weight_[i];
  });
  return std::isfinite(left_);
}

bool LinearSolver::solve_by_columns(std::span<const double> rhs, std::span<double> solution,
                                    double reduction) {
  if ((column_pause_ = std::max(column_pause_ - 1, 0)) > 0 || !begin(rhs, solution)) return false;
  const double target = reduction * left_;
  columns_->set_matrix(matrix_);
  by_columns_ = true;
  iterate(solution, target);
  by_columns_ = false;
  if (!(left_ <= target)) column_pause_ = kColumnPause;
  return left_ <= target;
}

bool LinearSolver::solve(std::span<const double> rhs, std::span<double> solution,
                         double reduction) {
  if (columns_ && solve_by_columns(rhs, solution, reduction)) return true;
  const double cost = symbolic_ ? factorisation_cost(*symbolic_) : kMultigridCost;
  if (symbolic_) weigh_methods(reduction);
  if (!fresh_ && (renewals_ == 0 || always_exact() || waste_ > cost)) renew();
  if (!symbolic_ && !std::exchange(followed_, true))
    std::get<Multigrid>(method_).follow(matrix_, team_);
  if (!is_exact() && !begin(rhs, solution)) return false;
  for (const double target = reduction * left_; !is_exact(); renew()) {
    const double start = left_;
    const int iterations = iterate(solution, target);
    if (left_ <= target) {
      const double digits = left_ > 0 ? std::log10(start / left_) : 16;
      if (fresh_ && !symbolic_) usual_rate_ = std::max(usual_rate_, iterations / (digits + 1));
      waste_ = std::max(0.0, waste_ + iterations - 0.5 - usual_rate_ * digits);
      // As with a zero pivot, an unknown that nothing determines stays.
      team_.split(rhs.size(), [&](Index first, Index end) {
        for (Index i = first; i < end; ++i) solution[i] = weight_[i] == 0 ? 0 : solution[i];
      });
      return true;
    }
    needs_double_ |= fresh_ && symbolic_;
    if (fresh_ && !symbolic_ && !(fall_back() && begin(rhs, solution))) return false;
  }
  residual_.clear();
  precondition(rhs, solution);
  auto is_solved = [&] {
    return backward_error(pattern_, matrix_, solution, rhs, team_) <= kMostBackwardError;
  };
  if (!checks_ || (symmetric_ && sound_solves_ >= kEnoughChecks)) return true;
  if (is_solved()) {
    sound_solves_ += sound_solves_ >= 0;
    return true;
  }
  sound_solves_ = -1;
  if (!begin(rhs, solution)) return false;
  iterate(solution, reduction * left_);
  return is_solved();
}

}  // namespace aquifit
