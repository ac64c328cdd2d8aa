// Levenberg-Marquardt for a structure. The common scale of K lies along a narrow, bent valley, so
// the steps come from a QR factorisation, and each is corrected for the bend.
#include <algorithm>
#include <cmath>

#include "zonation/zone_fit.hpp"

namespace aquifit {
namespace {

constexpr int kIterations = 200, kCorrections = 4;

// Minimises |J step + r|^2 + |damping step|^2 over some columns of J, by Householder reflections.
class DampedQR {
 public:
  DampedQR(std::span<const double> jacobian, int rows, const std::vector<int>& columns,
           const std::vector<double>& damping)
      : rows_(rows),
        size_(columns.size()),
        pivots_(size_),
        matrix_(std::size_t(size_) * (rows + size_)) {
    for (int j = 0; j < size_; ++j) {
      std::copy_n(&jacobian[std::size_t(columns[j]) * rows], rows, column(j));
      column(j)[rows + j] = damping[columns[j]];
    }
    for (int j = 0; j < size_; ++j) {
      double* const v = column(j);
      pivots_[j] = -std::copysign(std::sqrt(dot(j, v)), v[j]);
      v[j] -= pivots_[j];
      for (int later = j + 1; later < size_; ++later) reflect(j, column(later));
    }
  }

  std::vector<double> step(std::vector<double> residuals) {
    residuals.resize(rows_ + size_);
    for (int j = 0; j < size_; ++j) reflect(j, residuals.data());
    residuals.resize(size_);
    for (int j = size_ - 1; j >= 0; --j) {
      residuals[j] /= -pivots_[j];
      for (int i = 0; i < j; ++i) residuals[i] += column(j)[i] * residuals[j];
    }
    return residuals;
  }

 private:
  double* column(int j) { return &matrix_[std::size_t(j) * (rows_ + size_)]; }
  // Reflection j has its entries in the rows j to rows + j.
  double dot(int j, const double* other) {
    const double* const v = column(j);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = j; i <= rows_ + j; ++i) sum += v[i] * other[i];
    return sum;
  }
  void reflect(int j, double* other) {
    const double* const v = column(j);
    const double factor = dot(j, other) / (pivots_[j] * v[j]);
    for (int i = j; i <= rows_ + j; ++i) other[i] += factor * v[i];
  }

  int rows_, size_;
  std::vector<double> pivots_, matrix_;
};

}  // namespace

double ZoneFit::polish(std::vector<double>& structure, int held, double enough,
                       const std::function<void()>& poll) {
  const int size = structure.size(), n = (size + 1) / 2;
  for (int i = 0; i < n; ++i)
    structure[i] = std::clamp(structure[i], survey_.lowest, survey_.highest);
  double current = misfit(structure);
  for (int tries = 0; std::isinf(current) && tries < 60; ++tries) {  // a higher K draws down less
    for (int i = 0; i < n; ++i)
      if (i != held) structure[i] = std::min(structure[i] + 0.5, survey_.highest);
    current = misfit(structure);
  }
  const int rows = residuals_.size();

  // Returns the misfit at the end of a step inside the box.
  const auto attempt = [&](const Linearised& at, double caution, std::vector<double>& trial) {
    // Damping in proportion to the misfit vanishes at an exact fit, however weak a direction is.
    std::vector<double> damping(size, std::sqrt(caution * current)), residuals = at.residuals;
    for (int j = n; j < size; ++j) damping[j] *= n / survey_.strip.length;
    std::vector<int> free;
    for (int j = 0; j < size; ++j) {
      double slope = 0;
      for (int i = 0; i < rows; ++i) slope += at.jacobian[std::size_t(j) * rows + i] * residuals[i];
      if (structure[j] != (slope > 0 ? at.lower[j] : at.upper[j])) free.push_back(j);
    }
    const auto moved = [&](std::vector<double> point, const std::vector<double>& step) {
      for (std::size_t f = 0; f < free.size(); ++f)
        if (const int j = free[f]; std::isfinite(step[f]))
          point[j] = std::clamp(point[j] + step[f], at.lower[j], at.upper[j]);
      return point;
    };

    trial = structure;
    for (;;) {  // What reaches the side of the box stays there, and the rest make up for it.
      DampedQR system(at.jacobian, rows, free, damping);
      const auto next = moved(trial, system.step(residuals));
      const auto stopped = [&](int j) {
        if (next[j] > at.lower[j] && next[j] < at.upper[j]) return false;
        trial[j] = next[j];
        for (int i = 0; i < rows; ++i)
          residuals[i] += at.jacobian[std::size_t(j) * rows + i] * (next[j] - structure[j]);
        return true;
      };
      if (std::erase_if(free, stopped) > 0) continue;

      double reached = misfit(trial = next);
      for (int i = 0; i < kCorrections; ++i) {
        const auto corrected = moved(trial, system.step(residuals_));
        const double lower = misfit(corrected);
        if (!(lower < reached)) break;
        trial = corrected, reached = lower;
      }
      return reached;
    }
  };

  double caution = 0.1;
  std::vector<double> trial;
  for (int i = 0, slow = 0; i < kIterations && slow < 3; ++i) {
    if (current <= enough || std::isinf(current)) break;
    poll();
    const Linearised at = linearise(structure, held);
    double reached;
    while (!((reached = attempt(at, caution, trial)) < current))
      if ((caution *= 20) > 1e7) return current;
    slow = current - reached < 1e-4 + 1e-5 * current ? slow + 1 : 0;
    structure = trial, current = reached, caution = std::max(caution / 8, 1e-9);
  }
  return current;
}

}  // namespace aquifit
