#include "system/declaration.hpp"

#include "support/require.hpp"

namespace aquifit {
namespace {

// Returns the first of so many further items.
Index reserve(Index& total, Index each, Index entries) {
  require(entries >= 0 && total + std::int64_t(each) * entries < kMostItems,
          "the model has too many unknowns");
  return std::exchange(total, total + each * entries);
}

}  // namespace

Layout::Layout(Index cells, std::span<const Member> members)
    : packages(members.size()), terms(kStores) {
  reserve(unknowns, 1, cells);
  for (const Unknown::Role role : {Unknown::head, Unknown::derived}) {
    heads = unknowns;
    for (Index p = 0; p < count(members); ++p) {
      const auto& declared = members[p].declared->unknowns;
      const Index stride = std::ranges::count(declared, role, &Unknown::role);
      Index next = reserve(unknowns, stride, members[p].entries);
      packages[p].unknowns.resize(declared.size());
      for (Index u = 0; u < count(declared); ++u)
        if (declared[u].role == role) packages[p].unknowns[u] = {next++, stride};
    }
  }
  for (Index p = 0; p < count(members); ++p) {
    packages[p].first_term = reserve(terms, 1, count(members[p].declared->budget));
    packages[p].first_mode = reserve(modes, members[p].declared->modes, members[p].entries);
  }
}

}  // namespace aquifit
