#include "aquifer/conduction.hpp"

#include <cstring>

#include "aquifer/connection.hpp"

namespace aquifit {

void Conduction::update(const Conditions& conditions) {
  const Model& model = conditions.model;
  const auto& status = conditions.status;
  if (conductance_version_ != conditions.conductance_version) {
    conductance_version_ = conditions.conductance_version;
    saturated.resize(model.connections.size());
    const WithoutDerivatives plain;
    for (Index c = 0; c < count(saturated); ++c)
      saturated[c] = saturated_conductance(conditions, c, plain);
  } else if (std::memcmp(status_.data(), status.data(), status.size()) == 0) {
    return;
  }
  status_ = status;
  ++version;
  held.clear();
  for (Index cell = 0; cell < model.cell_count(); ++cell)
    if (!conditions.active(cell)) held.push_back(cell);

  const Pattern& pattern = *model.pattern;
  irregular.clear();
  matrix.assign(pattern.slots(), 0);
  upstream.clear();
  weighted_.clear();
  for (Index c = 0; c < count(model.connections); ++c) {
    const Index a = model.connections[c].first, b = model.connections[c].second;
    const Kind kind = kind_of(conditions, c);
    if (kind == Kind::irregular) {
      if (status[a] != Status::dry && status[b] != Status::dry) irregular.push_back(c);
      continue;
    }
    const Index slot = pattern.slot(a, b);
    if (kind == Kind::constant) {
      matrix[slot] -= saturated[c];
      matrix[pattern.mirror[slot]] -= saturated[c];
      matrix[pattern.diagonal[a]] += saturated[c];
      matrix[pattern.diagonal[b]] += saturated[c];
      continue;
    }
    if (upstream.empty()) {
      upstream.assign(pattern.slots(), 0);
      weighted_.assign(pattern.size(), false);
    }
    upstream[slot] += saturated[c];
    upstream[pattern.mirror[slot]] += saturated[c];
    weighted_[a] = weighted_[b] = true;
  }
}

}  // namespace aquifit
