// A multigrid cycle for a vertical section, cheap enough to be set up for every matrix.
//
// Whole columns of cells are solved for exactly, the even and the odd ones in turn, and each
// coarser level drops the odd ones (as in Schaffer 1998, SIAM J. Sci. Comput. 20). An odd column
// follows an even neighbour by the share p that solves its own equations, and that neighbour takes
// over p times what the odd one passes on. So every level conserves water, and keeps five points.
//
// The unknowns are the cells by rows, and then any that are joined to one cell each.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "linalg/sparse.hpp"
#include "support/buffer.hpp"

namespace aquifit {

class ColumnCycle {
 public:
  // Throws unless the pattern is that of such a grid.
  ColumnCycle(const Pattern& pattern, Index rows, Index columns);

  // The values must stay in place until the next call.
  void set_matrix(std::span<const double> values);
  void solve(std::span<const double> rhs, std::span<double> solution);

 private:
  // What leaves a cell for each unit of its unknown: to its neighbours, and out of the system.
  enum Array { up, left, leak, right, down, inverse_pivot, rhs, solution, arrays };
  // The even or the odd columns. Rows are padded with empty cells, and there is a row of them
  // above and below.
  using Half = std::array<Buffer<double>, arrays>;
  struct Level {
    Index columns, stride, end;  // the cells lie from `stride` up to `end`
    std::array<Half, 2> halves;
  };

  // Calls visit(cell, its half, its place there).
  template <class Visit>
  void for_each_cell(Level& level, Visit visit) const;
  // Calls visit(place among the even columns of a level, half of the next, place there).
  template <class Visit>
  void for_each_kept(Index depth, Visit visit);
  void coarsen(Index depth);
  static void factorise(Level& level, int odd);
  // Solves one half's columns for source(place), into `solution`.
  template <class Source>
  static void substitute(Level& level, int odd, double* result, Source source);
  static void relax(Level& level, int odd);

  const Pattern& pattern_;
  Index rows_, cells_;
  std::span<const double> matrix_;
  std::vector<Level> levels_;
  std::vector<std::array<Index, 5>>
      slots_;                             // by cell: of its column of the matrix; kNone if absent
  std::array<Buffer<double>, 2> shares_;  // p, of the neighbour to the left and to the right
};

}  // namespace aquifit
