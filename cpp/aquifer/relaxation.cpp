#include "aquifer/relaxation.hpp"

#include <algorithm>

#include "aquifer/connection.hpp"
#include "aquifer/storage.hpp"

namespace aquifit {
namespace {

// Of its thickness: a head may always enter a cell so far, and pauses so far over its bottom.
constexpr double kInside = 1e-3;
// A cell is visited if its imbalance is so many times the mean, or this share of the largest.
constexpr double kOverMean = 3, kOverMeanIfThorough = 0.3, kOfLargest = 0.1;
// All visits together may cover the cells so many times, and a few more.
constexpr double kSweeps = 1, kSweepsIfThorough = 4, kFreeVisits = 1000;
constexpr int kColumnIterations = 6;
constexpr double kSingular = 1e-12;

// Sums the storage of one cell, with its slope by the cell's head.
class StoragePass : public PassBase {
 public:
  struct Term : TermBase, WithoutDerivatives {
    using Scalar = Dual<1>;
    void add(Index, const Scalar& q) { sum = sum + q; }
    void record(const Account&, const Scalar&) const {}

    Scalar sum;
  };

  using PassBase::PassBase;
  template <class Formula>
  void term(const std::array<Index, 2>& unknowns, Formula formula) {
    const auto [now, before] = values(unknowns);
    formula(std::array{Dual<1>::variable(now, 0), Dual<1>(before)}, found);
  }

  Term found;
};

// The heads between which the saturation rises at its full rate.
std::pair<double, double> steep_part(const Model& model, Index cell) {
  const double corner = 2 * model.rounding * model.thickness(cell);
  return {model.cells.bottom[cell] + corner, model.cells.top[cell] - corner};
}

}  // namespace

bool Relaxation::brake(Index cell, std::span<const double> state, double diagonal,
                       double& head) const {
  if (!model_.cells.cell_type[cell] || !conditions_.active(cell)) return false;
  const auto [low, high] = steep_part(model_, cell);
  const double from = state[cell], thickness = model_.thickness(cell);
  const double inside = kInside * thickness;
  if ((from < low) == (head < low) && (from > high) == (head > high)) return false;
  // A cell that dries by mistake dams all the water from above, so it first tries a thin film.
  if (head < low && from > low + inside) head = low + inside / 2;
  if (from >= low && from <= high) return true;

  // Beyond the edge, the head goes as far as brings about the flow that the tangent meant.
  const double edge = from < low ? low : high;
  const Conduction& conduction = equations_.conduction();
  const Pattern& pattern = *model_.pattern;
  double steepness = 0;
  for (Index s = pattern.start[cell]; s < pattern.start[cell + 1]; ++s)
    if (conduction.upstream[s] > 0)
      steepness += conduction.upstream[s] * positive_part(edge - state[pattern.column[s]]);
  if (model_.code != Code::nwt) steepness /= thickness;
  if (conditions_.time.transient && model_.cells.convertible[cell])
    steepness += WithoutDerivatives::input(conditions_.cells[aquifer::sy], cell) *
                 model_.cells.area[cell] / conditions_.time.length;
  const double share = diagonal > 0 ? diagonal / (diagonal + steepness) : 0;
  head = from < low ? std::max(edge + share * (head - edge), std::min(head, low + inside))
                    : std::min(edge + share * (head - edge), std::max(head, high - inside));
  return true;
}

[[gnu::flatten]] Relaxation::Row Relaxation::exact_part(Index cell,
                                                        std::span<const double> state) const {
  const Pattern& pattern = *model_.pattern;
  const Conduction& conduction = equations_.conduction();
  StoragePass storage(conditions_, state);
  add_storage(storage, cell, cell + 1);
  const Dual<1>& released = storage.found.sum;
  Row row{released.value, conduction.matrix[pattern.diagonal[cell]] - released.slope[0], 0, 0};
  conduction.for_each_upstream(
      pattern, cell, state.data(), equations_.weights().data(), [&](Index s, const Dual<2>& q) {
        const Index j = pattern.column[s];
        row.inflow += q.value + conduction.matrix[s] * (state[cell] - state[j]);
        row.diagonal -= q.slope[0];
        if (j == above_[cell]) row.above = conduction.matrix[s] - q.slope[1];
        if (j == model_.cells.below[cell]) row.below = conduction.matrix[s] - q.slope[1];
      });
  return row;
}

// Eliminates a column's tridiagonal system from the top down. Returns its largest imbalance.
double Relaxation::eliminate(Index top, std::span<const double> state) {
  constexpr Row held{0, 1, 0, 0};
  double largest = 0;
  column_.clear();
  for (Index cell = top; cell != kNone; cell = model_.cells.below[cell]) {
    Row row = held;
    if (conditions_.active(cell)) {
      row = exact_part(cell, state);
      row.inflow += rest_[cell] - rest_slope_[cell] * (state[cell] - start_[cell]);
      row.diagonal += rest_slope_[cell];
    }
    largest = std::max(largest, std::abs(row.inflow));
    imbalance_[cell] = 0;
    const double diagonal = row.diagonal;
    if (cell != top) {
      const Row& upper = column_.back().second;
      const double multiple = row.above / upper.diagonal;
      row.diagonal -= multiple * upper.below;
      row.inflow -= multiple * upper.inflow;
    }
    column_.emplace_back(cell, row.diagonal > kSingular * diagonal ? row : held);
  }
  return largest;
}

// Takes the Newton step of the eliminated column. Returns whether it met a top or a bottom.
bool Relaxation::move_column(std::span<double> state) {
  bool crossed = false;
  double step = 0;
  for (Index k = count(column_) - 1; k >= 0; --k) {
    const auto& [cell, row] = column_[k];
    const double from = state[cell];
    double to = from + (row.inflow - row.below * step) / row.diagonal;
    if (model_.cells.cell_type[cell]) {
      const auto [low, high] = steep_part(model_, cell);
      crossed |= (from < low) != (to < low) || (from > high) != (to > high);
      if (from < low)
        to = std::min(to, low);
      else if (from > high)
        to = std::max(to, high);
      else if (k + 1 == count(column_))
        to = std::max(to, std::lerp(model_.cells.bottom[cell], from, 0.1));
    }
    step = to - from;
    if (step != 0) move(cell, to, state);
  }
  return crossed;
}

void Relaxation::move(Index cell, double head, std::span<double> state) {
  const Pattern& pattern = *model_.pattern;
  const Conduction& conduction = equations_.conduction();
  const auto weights = equations_.weights();
  auto for_each_inflow = [&](auto visit) {
    conduction.for_each_upstream(pattern, cell, state.data(), weights.data(),
                                 [&](Index s, const Dual<2>& q) {
                                   if (conduction.upstream[s] > 0)
                                     visit(pattern.column[s], q.value);
                                 });
  };
  for_each_inflow([&](Index other, double q) { imbalance_[other] += q; });
  state[cell] = head;
  weights[cell] = own_weight(conditions_, cell, Dual<1>::variable(head, 0));
  for_each_inflow([&](Index other, double q) { upset(other, -q); });
}

void Relaxation::upset(Index cell, double inflow) {
  if (std::abs(imbalance_[cell] += inflow) > threshold_ && !std::exchange(waits_[top_[cell]], true))
    queue_.push_back(top_[cell]);
}

void Relaxation::relax(std::span<double> state, std::span<const double> residual, bool thorough,
                       Team& team) {
  const Index cells = model_.cell_count();
  if (top_.empty()) {
    above_.assign(cells, kNone);
    for (Index cell = 0; cell < cells; ++cell) {
      top_.push_back(above_[cell] == kNone ? cell : top_[above_[cell]]);
      if (const Index below = model_.cells.below[cell]; below != kNone) above_[below] = cell;
    }
    for (auto* values : {&start_, &rest_, &rest_slope_}) values->resize(cells);
  }
  equations_.differentiate(state, derivatives_, team);
  team.split(cells, [&](Index first, Index end) {
    for (Index cell = first; cell < end; ++cell) {
      const Row row = exact_part(cell, state);
      start_[cell] = state[cell];
      rest_[cell] = residual[cell] - row.inflow;
      rest_slope_[cell] =
          positive_part(derivatives_.matrix[model_.pattern->diagonal[cell]] - row.diagonal);
    }
  });
  double sum = 0, largest = 0;
  for (double imbalance : residual.first(cells)) {
    sum += std::abs(imbalance);
    largest = std::max(largest, std::abs(imbalance));
  }
  threshold_ =
      std::min((thorough ? kOverMeanIfThorough : kOverMean) * sum / cells, kOfLargest * largest);
  imbalance_.assign(cells, 0);
  waits_.assign(cells, false);
  queue_.clear();
  for (Index cell = 0; cell < cells; ++cell) upset(cell, residual[cell]);

  for (double left = (thorough ? kSweepsIfThorough : kSweeps) * cells + kFreeVisits;
       left > 0 && !queue_.empty();) {
    const Index top = queue_.front();
    queue_.pop_front();
    for (int iteration = 0; iteration < kColumnIterations; ++iteration) {
      const bool balanced = eliminate(top, state) < 0.3 * threshold_;
      left -= column_.size();
      if (balanced || !move_column(state)) break;
    }
    waits_[top] = false;
  }
}

}  // namespace aquifit
