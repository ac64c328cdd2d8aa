// The part of a sparse factorisation that depends on the pattern alone, and so is done once.
//
// Unknowns are renumbered to their position in the elimination. Consecutive positions whose
// columns of L have (nearly) the same rows form a front, which is factorised as one dense matrix
// (Liu 1992, The multifrontal method for sparse matrix solution, SIAM Review 34).
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "linalg/sparse.hpp"

namespace aquifit {

// Fronts are stored in panels of at most this many columns, so that the rows of a block of
// right-hand sides that one panel reads stay in the first-level cache.
inline constexpr Index kPanelWidth = 48;

struct Front {
  Index first, pivots;    // the positions it eliminates
  Index size;             // its rows: the pivots, then those it passes on to its parent
  std::size_t rows;       // where they start in Symbolic::rows
  Index panel;            // its first panel
  Index child = kNone;    // its last child
  Index sibling = kNone;  // the child of its parent before it
  Index part = 0;
};

// A dense piece of a triangular factor, by columns, starting at its diagonal.
struct Panel {
  Index first, width, height;
  std::size_t rows;    // where its rows start in Symbolic::rows
  std::size_t values;  // where its values start in the factor
};

// A connected piece of the tree of fronts, which one thread works through.
struct Part {
  std::vector<Index> fronts, panels;  // ascending
  std::vector<Index> children;
  Index parent_front = kNone;  // of its last front
  Index outbox = 0;            // see Symbolic::own_rows
  Index largest_front = 0;
};

struct Symbolic {
  // `order` lists the unknowns in a fill-reducing order.
  Symbolic(std::shared_ptr<const Pattern> pattern, std::span<const Index> order);

  Index size() const { return count(position); }
  bool fits(const Pattern& other) const { return pattern.get() == &other || *pattern == other; }

  // An entry below the diagonal: its slot in the matrix, and its row in the front of its column.
  struct Entry {
    Index slot, row;
  };

  std::shared_ptr<const Pattern> pattern;
  std::vector<Index> unknown, position;  // inverse permutations
  std::vector<Front> fronts;             // children before parents
  std::vector<Panel> panels;
  std::vector<Index> rows;           // positions, ascending within a front
  std::vector<Index> row_in_parent;  // beside `rows`
  std::vector<Index> entry_start;    // by position
  std::vector<Entry> entries;
  std::size_t factor_size = 0;  // values in one triangular factor
  double operations = 0;        // multiplications to compute it

  std::vector<Part> parts;
  std::vector<std::vector<Index>> levels;  // parts that need only those of earlier levels
  // As `rows`, but with the rows of other parts replaced by places in the outbox of the front's
  // part. Outboxes follow the positions, so that no two parts write to the same place.
  std::vector<Index> own_rows;
  Index size_with_outboxes = 0;
};

}  // namespace aquifit
