#include "packages/sfr/network.hpp"

namespace aquifit {
namespace {

std::vector<std::vector<Station>> take_sections(Description& from) {
  const auto size = from.take<Index>("stations");
  const auto across = from.take<double>("across");
  const auto height = from.take<double>("height", count(across));
  const auto roughness = from.take<double>("roughness", count(across));
  std::vector<std::vector<Station>> sections;
  Index next = 0;
  for (Index stations : size) {
    require(stations > 0 && stations <= count(across) - next, "a section lacks its stations");
    sections.emplace_back();
    for (const Index end = next + stations; next < end; ++next)
      sections.back().push_back({across[next], height[next], roughness[next]});
  }
  require(next == count(across), "a station has no section");
  return sections;
}

}  // namespace

Network::Network(Description& from)
    : sections(take_sections(from)),
      downstream_order(from.take<Index>("downstream_order", from.entries)) {
  auto of_reaches = [&](const char* name) { return from.take<double>(name, from.entries); };
  const auto length = of_reaches("length"), slope = of_reaches("slope");
  const auto top = of_reaches("bed_top"), thickness = of_reaches("bed_thickness");
  const auto stage = of_reaches("initial_stage"), roughness = of_reaches("initial_roughness");
  const auto section = from.take<Index>("initial_section", from.entries);
  require(all_within(section, 0, count(sections)), "no such section");
  for (Index r = 0; r < from.entries; ++r)
    reaches.push_back(
        {length[r], slope[r], top[r], thickness[r], stage[r], section[r], roughness[r]});

  const auto source = from.take<Index>("source"),
             target = from.take<Index>("target", count(source));
  const auto rule = from.take<std::string>("rule", count(source));
  require(all_within(source, 0, from.entries) && all_within(target, 0, from.entries),
          "an outlet joins no reaches");
  const auto rank = inverse_permutation(downstream_order);
  for (Index i = 0; i < count(source); ++i) {
    require(rank[source[i]] < rank[target[i]], "the order of the reaches is not downstream");
    reaches[source[i]].outlets.push_back(
        {target[i],
         Outlet::Rule(choice(rule[i], {"share", "fraction", "excess", "threshold", "upto"}))});
  }
}

}  // namespace aquifit
