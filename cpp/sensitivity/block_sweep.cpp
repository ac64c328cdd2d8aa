#include "sensitivity/block.hpp"
#include "sensitivity/sweep.hpp"

namespace aquifit {
namespace {

constexpr double kMostStages = 16;

// The threads first prepare a step each, and then share the blocks for these steps.
template <class T>
class BlockSweeper {
 public:
  BlockSweeper(const Sweep& sweep, int stages)
      : sweep_(sweep), symbolic_(*sweep.options.symbolic), history_(sweep.run, sweep.team) {
    for (int i = 0; i < stages; ++i) slots_.push_back(std::make_unique<Slot>(sweep.run));
  }

  void take_through(std::span<const Index> batch) {
    auto blocks = Block<T>::cut(symbolic_, batch, sweep_.team.threads());
    later_sources_ = {};
    for (Index step = sweep_.start[batch.front()], left = std::abs(sweep_.last - step) + 1;
         left > 0;) {
      const int steps = std::min(left, count(slots_));
      prepare(step, steps);
      for (const auto& slot : std::span(slots_).first(steps)) {
        // B belongs to the later of the two steps that it joins.
        if (!sweep_.adjoint) std::swap(carry_, slot->carry);
        sweep_.team.run(count(blocks), [&](int b) { advance(*slot, blocks[b]); });
        if (sweep_.adjoint) {
          std::swap(carry_, slot->carry);
          std::swap(later_sources_, slot->stage.observed_before);
        }
        sweep_.add_direct_effects(slot->stage, batch);
      }
      step += steps * sweep_.direction();
      left -= steps;
    }
  }

 private:
  struct Slot {
    explicit Slot(const Run& run) : lineariser(run) {}
    const Buffer<double>& matrix() const { return stage.linear.by_state.matrix; }

    Lineariser lineariser;
    Stage stage;
    BlockCarry<T> carry;
    RowPieces<T> pieces;                // of the output rows, where that pays
    std::shared_ptr<Factor<T>> factor;  // steps with the same matrix share it
  };

  // Calls task(i, team), where one task alone has all threads.
  template <class Task>
  void share(int tasks, Task task) {
    if (tasks == 1) return task(0, sweep_.team);
    sweep_.team.run(tasks, [&](int i) {
      Team alone = sweep_.team.alone();
      task(i, alone);
    });
  }

  void prepare(Index first, int steps) {
    const bool many_blocks = count(sweep_.order) > Block<T>::kWidest;
    for (int i = 0; i < steps; ++i)
      slots_[i]->lineariser.move_to(slots_[i]->stage.step = first + i * sweep_.direction(),
                                    history_);
    share(steps, [&](int i, Team& team) {
      Slot& slot = *slots_[i];
      slot.lineariser.linearise(slot.stage.linear, team);
      sweep_.observe(slot.stage);
      slot.carry = {symbolic_, slot.stage.linear.by_state.carry, sweep_.adjoint};
      const SparseRows& rows = sweep_.output_rows(slot.stage);
      const bool pays = many_blocks && RowPieces<T>::pay(symbolic_, rows);
      slot.pieces = pays ? RowPieces<T>(symbolic_, rows) : RowPieces<T>();
    });

    std::vector<Slot*> changed;
    for (int i = 0; i < steps; ++i) {
      Slot& slot = *slots_[i];
      if (slot.matrix() == (i > 0 ? slots_[i - 1]->matrix() : latest_matrix_)) {
        slot.factor = i > 0 ? slots_[i - 1]->factor : latest_.lock();
        continue;
      }
      if (slot.factor.use_count() != 1)
        slot.factor = std::make_shared<Factor<T>>(sweep_.options.symbolic);
      changed.push_back(&slot);
    }
    share(count(changed), [&](int i, Team& team) {
      // Single precision is checked as a whole: see jacobian.cpp.
      if constexpr (std::is_same_v<T, double>)
        factorise_checked(*changed[i]->factor, *symbolic_.pattern, changed[i]->matrix(), team);
      else
        changed[i]->factor->factorise(changed[i]->matrix(), team);
    });
    latest_ = slots_[steps - 1]->factor;
    if (!changed.empty())
      latest_matrix_.assign(changed.back()->matrix().begin(), changed.back()->matrix().end());
  }

  void advance(const Slot& slot, Block<T>& block) {
    auto add = [&](Index row, std::span<const double> products) {
      for (Index lane = 0; lane < count(products); ++lane)
        sweep_.entry(block.rhs[lane], row) += products[lane];
    };
    sweep_.team.poll();
    if (!sweep_.adjoint) block.read(slot.stage.observed_before, add);
    block.carry_over(carry_);
    block.add(later_sources_);
    block.add(sweep_.sources(slot.stage));
    block.solve(*slot.factor, sweep_.adjoint);
    const SparseRows& rows = sweep_.output_rows(slot.stage);
    slot.pieces.pieces.empty() ? block.read(rows, add) : block.read(slot.pieces, rows.rows(), add);
  }

  const Sweep& sweep_;
  const Symbolic& symbolic_;
  History history_;
  std::vector<std::unique_ptr<Slot>> slots_;
  std::weak_ptr<Factor<T>> latest_;
  Buffer<double> latest_matrix_;
  BlockCarry<T> carry_;
  SparseRows later_sources_;  // in an adjoint sweep: what the next step observes of this one
};

}  // namespace

template <class T>
void sweep_in_blocks(const Sweep& sweep) {
  const Symbolic& symbolic = *sweep.options.symbolic;
  const double memory = sweep.options.memory;
  const double stage_bytes =
      2.0 * sizeof(T) * symbolic.factor_size + 40.0 * symbolic.pattern->slots();
  const int stages = std::clamp<double>(memory / 2 / stage_bytes, 1,
                                        std::min<double>(sweep.team.threads(), kMostStages));
  // More right-hand sides than fit take further sweeps.
  const double lines = (memory - stages * stage_bytes) / kLineBytes / symbolic.size();
  const std::size_t size = std::size_t(std::clamp(lines, 1.0, 1e8)) * kLine<T>;
  BlockSweeper<T> sweeper(sweep, stages);
  sweep.in_batches(size, [&](auto batch) { sweeper.take_through(batch); });
}

template void sweep_in_blocks<float>(const Sweep&);
template void sweep_in_blocks<double>(const Sweep&);

}  // namespace aquifit
