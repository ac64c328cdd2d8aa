// The matrix of a linear model's long step, ready to be solved with again and again.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "linalg/factor.hpp"

namespace aquifit {

class StepMatrix {
 public:
  // The values are by slot. Without a symbolic factorisation it uses multigrid.
  StepMatrix(std::shared_ptr<const Pattern> pattern, std::shared_ptr<const Symbolic> symbolic,
             std::vector<double> values, Team& team);

  Index size() const { return pattern_->size(); }
  // Solves in place for the columns of a matrix that is stored by rows. Returns false if multigrid
  // does not converge.
  bool solve(std::span<double> columns, Team& team);

 private:
  void substitute(std::span<double> columns, Index width, Team& team);
  bool iterate(std::span<double> columns, Index width, Team& team) const;

  std::shared_ptr<const Pattern> pattern_;
  std::shared_ptr<const Symbolic> symbolic_;
  std::vector<double> values_;
  std::optional<Factor<double>> factor_;
  Buffer<double> work_;
  std::mutex busy_;
};

}  // namespace aquifit
