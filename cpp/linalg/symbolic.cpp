#include "linalg/symbolic.hpp"

#include <algorithm>

#include "support/require.hpp"

namespace aquifit {
namespace {

// Reading and writing a row of the solution costs about as much as this many stored zeros.
constexpr double kRowOverhead = 3.5;
constexpr double kSmallestPart = 15000, kMostParts = 48;  // the first in values of the factor

// Calls visit(slot, position) for each entry in the row of the unknown at position j.
template <class Visit>
void for_each_neighbour(const Symbolic& s, Index j, Visit visit) {
  const Pattern& pattern = *s.pattern;
  for (Index slot = pattern.start[s.unknown[j]]; slot < pattern.start[s.unknown[j] + 1]; ++slot)
    visit(slot, s.position[pattern.column[slot]]);
}

std::vector<Index> elimination_tree(const Symbolic& s) {
  std::vector<Index> parent(s.size(), kNone), ancestor(s.size(), kNone);
  for (Index j = 0; j < s.size(); ++j)
    for_each_neighbour(s, j, [&](Index, Index i) {
      while (i != kNone && i < j) {
        const Index next = std::exchange(ancestor[i], j);
        if (next == kNone) parent[i] = j;
        i = next;
      }
    });
  return parent;
}

// Renumbers so that each subtree is a run of positions that ends at its root.
void postorder(Symbolic& s) {
  const auto parent = elimination_tree(s);
  std::vector<Index> subtree(s.size(), 1), free_end(s.size());
  for (Index j = 0; j < s.size(); ++j)
    if (parent[j] != kNone) subtree[parent[j]] += subtree[j];
  Index roots_end = s.size();
  for (Index j = s.size() - 1; j >= 0; --j) {
    Index& end = parent[j] == kNone ? roots_end : free_end[parent[j]];
    s.position[s.unknown[j]] = free_end[j] = end - 1;
    end -= subtree[j];
  }
  s.unknown = inverse_permutation(s.position);
}

// Entries below the diagonal in each column of L. Row j of L is a subtree that ends at j.
std::vector<Index> column_counts(const Symbolic& s, std::span<const Index> parent) {
  std::vector<Index> below(s.size(), 0), seen(s.size(), kNone);
  for (Index j = 0; j < s.size(); ++j)
    for_each_neighbour(s, j, [&](Index, Index i) {
      for (; i < j && seen[i] != j; i = parent[i]) {
        seen[i] = j;
        ++below[i];
      }
    });
  return below;
}

// A front joins its parent when the zeros that this stores cost less than the rows it saves.
std::vector<Front> group_columns(std::span<const Index> parent, std::span<const Index> below) {
  std::vector<Front> fronts;
  for (Index j = 0; j < count(parent);) {
    Index end = j + 1;
    while (end < count(parent) && parent[end - 1] == end && below[end - 1] == below[end] + 1) ++end;
    Front front{j, end - j, below[j] + 1, 0, 0};
    while (!fronts.empty() && parent[front.first - 1] != kNone && parent[front.first - 1] < end) {
      const Front& child = fronts.back();
      const Index passed_on = child.size - child.pivots;
      if (double(child.pivots) * (front.size - passed_on) > kRowOverhead * passed_on) break;
      front.first = child.first;
      front.pivots += child.pivots;
      front.size += child.pivots;
      fronts.pop_back();
    }
    fronts.push_back(front);
    j = end;
  }
  return fronts;
}

// A front's rows are those of the matrix in its columns, and those that its children pass on.
void collect_rows(Symbolic& s) {
  std::vector<Index> owner(s.size()), seen(s.size(), kNone), local(s.size());
  for (Index f = 0; f < count(s.fronts); ++f)
    std::fill_n(owner.begin() + s.fronts[f].first, s.fronts[f].pivots, f);
  s.entry_start.assign(1, 0);

  for (Index f = 0; f < count(s.fronts); ++f) {
    Front& front = s.fronts[f];
    const Index end = front.first + front.pivots;
    auto include = [&](Index i) {
      if (i >= front.first && std::exchange(seen[i], f) != f) s.rows.push_back(i);
    };
    auto for_each_inherited = [&](auto visit) {
      for (Index c = front.child; c != kNone; c = s.fronts[c].sibling)
        for (Index i = s.fronts[c].pivots; i < s.fronts[c].size; ++i) visit(s.fronts[c].rows + i);
    };
    front.rows = s.rows.size();
    for (Index j = front.first; j < end; ++j)
      for_each_neighbour(s, j, [&](Index, Index i) { include(i); });
    for_each_inherited([&](std::size_t r) { include(s.rows[r]); });
    std::sort(s.rows.begin() + front.rows, s.rows.end());

    for (Index i = 0; i < front.size; ++i) local[s.rows[front.rows + i]] = i;
    s.row_in_parent.resize(s.rows.size(), kNone);
    for_each_inherited([&](std::size_t r) { s.row_in_parent[r] = local[s.rows[r]]; });
    for (Index j = front.first; j < end; ++j) {
      for_each_neighbour(s, j, [&](Index slot, Index i) {
        if (i > j) s.entries.push_back({s.pattern->mirror[slot], local[i]});
      });
      s.entry_start.push_back(count(s.entries));
    }
    if (front.size > front.pivots)
      front.sibling = std::exchange(s.fronts[owner[s.rows[front.rows + front.pivots]]].child, f);
  }
}

void cut_panels(Symbolic& s) {
  for (Front& front : s.fronts) {
    front.panel = count(s.panels);
    for (Index j = 0; j < front.pivots; j += kPanelWidth) {
      const Index width = std::min(kPanelWidth, front.pivots - j), height = front.size - j;
      s.panels.push_back({front.first + j, width, height, front.rows + j, s.factor_size});
      s.factor_size += std::size_t(width) * height;
      s.operations += 0.5 * width * height * height;
    }
  }
}

// From the roots down, the tree is cut wherever it forks into branches that are worth a thread.
void cut_parts(Symbolic& s) {
  std::vector<double> weight(s.fronts.size());
  for (Index f = 0; f < count(s.fronts); ++f) {
    weight[f] = double(s.fronts[f].pivots) * s.fronts[f].size;
    for (Index c = s.fronts[f].child; c != kNone; c = s.fronts[c].sibling) weight[f] += weight[c];
  }
  const double least = std::max(kSmallestPart, s.factor_size / kMostParts);
  s.parts.resize(1);
  for (Index f = count(s.fronts) - 1; f >= 0; --f) {
    const Front& front = s.fronts[f];
    int branches = 0;
    for (Index c = front.child; c != kNone; c = s.fronts[c].sibling) branches += weight[c] >= least;
    for (Index c = front.child; c != kNone; c = s.fronts[c].sibling) {
      s.fronts[c].part = front.part;
      if (branches < 2 || weight[c] < least) continue;
      s.parts[front.part].children.push_back(s.fronts[c].part = count(s.parts));
      s.parts.emplace_back().parent_front = f;
    }
  }
  for (Index f = 0; f < count(s.fronts); ++f) {
    const Front& front = s.fronts[f];
    Part& part = s.parts[front.part];
    part.fronts.push_back(f);
    part.largest_front = std::max(part.largest_front, front.size);
    for (Index j = 0; j * kPanelWidth < front.pivots; ++j) part.panels.push_back(front.panel + j);
  }
  std::vector<Index> level(s.parts.size(), 0);
  for (Index p = count(s.parts) - 1; p >= 0; --p) {
    for (Index child : s.parts[p].children) level[p] = std::max(level[p], level[child] + 1);
    if (level[p] == count(s.levels)) s.levels.emplace_back();
    s.levels[level[p]].push_back(p);
  }
  for (auto& parts : s.levels)
    std::ranges::sort(parts, std::greater{},
                      [&](Index p) { return weight[s.parts[p].fronts.back()]; });
}

void assign_outboxes(Symbolic& s) {
  s.own_rows = s.rows;
  s.size_with_outboxes = s.size();
  std::vector<Index> place(s.size());
  for (Part& part : s.parts) {
    const Front& last = s.fronts[part.fronts.back()];
    part.outbox = s.size_with_outboxes;
    for (Index i = last.pivots; i < last.size; ++i)
      place[s.rows[last.rows + i]] = s.size_with_outboxes++;
    for (Index f : part.fronts)
      for (Index& row : std::span(s.own_rows).subspan(s.fronts[f].rows, s.fronts[f].size))
        if (row >= last.first + last.pivots) row = place[row];
  }
}

}  // namespace

Symbolic::Symbolic(std::shared_ptr<const Pattern> matrix, std::span<const Index> order)
    : pattern(std::move(matrix)),
      unknown(order.begin(), order.end()),
      position(inverse_permutation(order)) {
  require(size() == pattern->size(), "the ordering does not fit the matrix");
  postorder(*this);
  const auto parent = elimination_tree(*this);
  fronts = group_columns(parent, column_counts(*this, parent));
  collect_rows(*this);
  cut_panels(*this);
  cut_parts(*this);
  assign_outboxes(*this);
}

}  // namespace aquifit
