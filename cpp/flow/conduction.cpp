#include <cstring>

#include "flow/passes.hpp"
#include "flow/terms/connection.hpp"

namespace aquifit {

void Conditions::update_conduction() {
  if (!conduction.status.empty() &&
      std::memcmp(conduction.status.data(), status.data(), status.size()) == 0)
    return;
  const Pattern& pattern = *model.pattern;
  conduction.status = status;
  ++conduction.version;
  conduction.held.clear();
  for (Index cell = 0; cell < model.cell_count(); ++cell)
    if (!active(cell)) conduction.held.push_back(cell);

  const PlainPass pass(*this, {});
  conduction.saturated.resize(model.connections.size());
  conduction.irregular.clear();
  conduction.matrix.assign(pattern.slots(), 0);
  for (Index c = 0; c < count(model.connections); ++c) {
    const Index a = model.connections[c].first, b = model.connections[c].second;
    const double conductance = conduction.saturated[c] = saturated_conductance(*this, c, pass);
    if (is_regular(*this, c)) {
      const Index slot = pattern.slot(a, b);
      conduction.matrix[slot] -= conductance;
      conduction.matrix[pattern.mirror[slot]] -= conductance;
      conduction.matrix[pattern.diagonal[a]] += conductance;
      conduction.matrix[pattern.diagonal[b]] += conductance;
    } else if (status[a] != Status::dry && status[b] != Status::dry) {
      conduction.irregular.push_back(c);
    }
  }
}

}  // namespace aquifit
