#include "system/package.hpp"

namespace aquifit {
namespace {

std::map<std::string, PackageType>& package_types() {
  static std::map<std::string, PackageType> types;
  return types;
}

[[noreturn]] void refuse(const std::string& kind, const char* problem, const std::string& name) {
  throw std::invalid_argument("the package " + kind + problem + name);
}

bool has(const Names& names, const std::string& name) {
  return std::ranges::find(names, name) != names.end();
}

}  // namespace

void register_package(const std::string& kind, PackageType type) { package_types()[kind] = type; }

Declaration declare_package(const Outline& outline) {
  const auto type = package_types().find(outline.kind);
  if (type == package_types().end()) refuse(outline.kind, " is unknown to the core", "");
  Declaration declared = type->second.declare(outline);
  for (const auto& [name, value] : outline.options)
    if (!has(declared.options, name)) refuse(outline.kind, " has no option ", name);
  for (const std::string& name : outline.columns)
    if (!has(declared.inputs, name) && !has(declared.settings, name))
      refuse(outline.kind, " has no column ", name);
  for (const Names* names : {&declared.inputs, &declared.settings})
    for (const std::string& name : *names)
      if (!has(outline.columns, name)) refuse(outline.kind, " needs the column ", name);
  return declared;
}

std::unique_ptr<Package> make_package(Description description) {
  Declaration declared = declare_package(description);
  auto package = package_types()[description.kind].make(description);
  for (const auto& [name, array] : description.arrays)
    refuse(description.kind, " has no array ", name);
  package->declared = std::move(declared);
  package->entries = description.entries;
  return package;
}

}  // namespace aquifit
