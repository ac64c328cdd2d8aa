// Errors that are an AR(1) process plus white noise (Cheng et al. 2018, Water 10:1151), in O(n).
//
// With times t in typical steps, the covariance within a series is
//
//   C(i, j) = structural R^|t_i - t_j| / (1 - R^2) + noise [i = j].
//
// The paper factorises a tridiagonal matrix whose entries grow without limit as a step shrinks or R
// nears 1. The Kalman recurrence gives the same numbers from sums of positive terms alone:
//
//   r_i = R^lag_i,   P_i = r_i^2 noise K_i-1 + structural (1 - r_i^2) / (1 - R^2),
//   S_i = P_i + noise,   K_i = P_i / S_i,
//   v_i = e_i - r_i m_i-1,   m_i = r_i m_i-1 + K_i v_i.
//
// Then ln det C is the sum of ln S_i, and (W e)_i = v_i / sqrt(S_i) whitens: W'W = inverse(C).
#pragma once

#include <cstddef>
#include <span>

namespace aquifit {

struct Ar1Noise {
  // Typical steps since the reading before; infinite where a series starts. If it is empty, there
  // is one series in even steps.
  std::span<const double> lags;
  double r;           // may be negative if every lag is whole
  double structural;  // the variance of the innovations over a typical step
  double noise;       // the variance of the white noise
};

struct Ar1Terms {
  double squares;          // e' inverse(C) e
  double log_determinant;  // of C
};

Ar1Terms likelihood_terms(const Ar1Noise& model, std::span<const double> errors);

// Replace a matrix, stored by rows with one for each reading, by W or W' times it.
void whiten(const Ar1Noise& model, std::span<double> matrix, std::size_t columns);
void whiten_transposed(const Ar1Noise& model, std::span<double> matrix, std::size_t columns);

// Replace the errors by the expected value of their white noise, which is noise inverse(C) e.
void keep_observational(const Ar1Noise& model, std::span<double> errors);

}  // namespace aquifit
