// TOML in and out. The only file that sees toml++.

#include <cctype>
#include <cmath>
#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/document.hpp"
#include "host/formats/line_reader.hpp"
#include "host/formats/outline.hpp"
#include "host/formats/toml_library.hpp"

namespace gfra::core {
namespace {

Json convert(const toml::node& node, const std::string& key, Document& document) {
  if (const auto* table = node.as_table()) {
    // toml++ sorts keys; the user's order decides a sweep's columns.
    std::vector<std::pair<const toml::key*, const toml::node*>> entries;
    for (const auto& [name, value] : *table) entries.emplace_back(&name, &value);
    std::ranges::stable_sort(entries, [](const auto& a, const auto& b) {
      return a.first->source().begin < b.first->source().begin;
    });
    Json::object_t object;
    for (const auto& [name, value] : entries) {
      const std::string path = (key.empty() ? "" : key + ".") + std::string(name->str());
      document.origins[path] = {fmt::format("{}:{}", document.name, name->source().begin.line),
                                document.folder};
      object.emplace_back(std::string(name->str()), convert(*value, path, document));
    }
    return object;
  }
  if (const auto* array = node.as_array()) {
    Json items = Json::array();
    for (const toml::node& item : *array) {
      items.push_back(
          convert(item, item.is_table() ? fmt::format("{}[{}]", key, items.size()) : key, document));
    }
    return items;
  }
  if (const auto* integer = node.as_integer()) return integer->get();
  if (const auto* real = node.as_floating_point()) return real->get();
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* flag = node.as_boolean()) return flag->get();
  refuse("{}: {} is a date or a time; put it in quotes", document.origin_of(key).place, printable(key, 60));
}

std::string toml_key(const std::string& key) {
  const auto bare = [](unsigned char c) {
    return c < 0x80 && (std::isalnum(c) != 0 || c == '_' || c == '-');
  };
  return !key.empty() && std::ranges::all_of(key, bare) ? key : json_text(key);
}

std::string inline_toml(const Json& value) {
  if (value.is_number_float() && !std::isfinite(value.get<double>()))
    return fmt::format("{}", value.get<double>());
  if (!value.is_structured()) return json_text(value);
  std::string text;
  for (const auto& item : value.items()) {
    text += text.empty() ? "" : ", ";
    text += (value.is_object() ? toml_key(item.key()) + " = " : "") + inline_toml(item.value());
  }
  return value.is_object() ? "{" + text + "}" : "[" + text + "]";
}

std::string_view line_of(std::string_view text, std::size_t number) {
  while (--number > 0 && text.find('\n') != std::string_view::npos) text.remove_prefix(text.find('\n') + 1);
  return text.substr(0, text.find('\n'));
}

}  // namespace

Document parse_toml(std::string_view text, const std::string& name, const fs::path& folder) {
  outline(text, name);
  Document document{name, folder, {}, {}};
  try {
    document.root = convert(toml::parse(text), "", document);
  } catch (const toml::parse_error& error) {
    const toml::source_position at = error.source().begin;
    const std::string_view line = line_of(text, at.line);
    const char* hint = "";
    if (line.find('\\') != std::string_view::npos) hint = "; write a Windows path in single quotes";
    if (line.find("“") != std::string_view::npos) hint = "; use straight quotes";
    if (error.description().find("saw ','") != std::string_view::npos)
      hint = "; TOML takes a decimal point, not a comma";
    refuse("{}:{}:{}: not valid TOML at {}: {}{}", name, at.line, at.column, shown(trimmed(line)),
           printable(error.description()), hint);
  }
  return document;
}

Document read_toml(const fs::path& path) {
  std::string text = LineReader(ByteSource(path)).read_all();
  // Version 1.0.0 wrote an infinite K-factor so in the scenarios of a sweep's folder.
  constexpr std::string_view kOldInfinity = "\nk_factor = null\n";
  if (const std::size_t at = text.find(kOldInfinity); at != std::string::npos)
    text.replace(at, kOldInfinity.size(), "\nk_factor = inf\n");
  Document document = parse_toml(text, path.string(), path.parent_path());
  document.file = path;
  return document;
}

Json parse_value(std::string_view text) {
  try {
    const Document parsed = parse_toml("value = " + std::string(text), "", {});
    return parsed.root.size() == 1 ? parsed.root["value"] : Json(text);
  } catch (const InputError&) {
    return text;
  }
}

std::string to_toml(const Json& table) {
  std::string values;
  std::string sections;
  for (const auto& item : table.items()) {
    if (!item.value().is_object()) {
      values += toml_key(item.key()) + " = " + inline_toml(item.value()) + "\n";
      continue;
    }
    sections += "\n[" + item.key() + "]\n";
    for (const auto& inner : item.value().items())
      sections += toml_key(inner.key()) + " = " + inline_toml(inner.value()) + "\n";
  }
  return values + sections;
}

}  // namespace gfra::core
