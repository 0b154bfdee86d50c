#include "host/formats/field.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"

namespace gfra::core {

Field Field::operator[](const std::string& name) const {
  if (value_ != nullptr && !value_->is_object()) expected("a table of keys");
  const Json* found = value_ != nullptr && value_->contains(name) ? &(*value_)[name] : nullptr;
  return {document_, found, key_.empty() ? name : key_ + "." + name};
}

Field Field::item(std::size_t index) const {
  return {document_, index < list_size() ? &(*value_)[index] : nullptr, fmt::format("{}[{}]", key_, index)};
}

const Json& Field::json() const {
  if (value_ == nullptr) expected("a value");
  return *value_;
}

double Field::number(Range range) const {
  if (is_text()) expected(range.describe() + ", without quotes");
  if (value_ == nullptr || !value_->is_number() || !range.holds(value_->get<double>()))
    expected(range.describe());
  return value_->get<double>();
}

std::uint64_t Field::whole(std::uint64_t least, std::uint64_t most) const {
  return static_cast<std::uint64_t>(number(whole_numbers(least, most)));
}

std::uint64_t Field::seed_or(std::uint64_t otherwise) const {
  if (value_ == nullptr) return otherwise;
  if (value_->is_number_unsigned() || (value_->is_number_integer() && *value_ >= 0))
    return value_->get<std::uint64_t>();
  return whole(0, std::uint64_t{1} << 53);
}

std::string Field::text() const {
  if (!is_text()) expected("text in quotes");
  return value_->get<std::string>();
}

fs::path Field::path() const {
  std::string name = text();
  if (name.empty() || name.find('\0') != std::string::npos) expected("the name of a file");
  const fs::path folder = origin().folder;
  std::error_code ignored;
  if (!fs::exists(folder / name, ignored)) std::ranges::replace(name, '\\', '/');  // Written on Windows.
  if (!fs::exists(folder / name, ignored)) {
    refuse(fmt::format("there is no file {}; a path is relative to the file that names it",
                       printable((folder / name).string(), 200)));
  }
  return folder / name;
}

std::size_t Field::choice(const std::vector<std::string>& choices) const {
  if (!is_text()) expected(fmt::format("one of \"{}\"", fmt::join(choices, "\", \"")));
  const auto found = std::ranges::find(choices, lower_case(trimmed(text())));
  if (found == choices.end()) refuse("not known; " + suggestion(text(), choices));
  return static_cast<std::size_t>(found - choices.begin());
}

std::size_t Field::list_size() const {
  if (!is_list()) expected("a list in [ ]");
  return value_->size();
}

std::vector<double> Field::numbers(Range range) const {
  std::vector<double> values;
  values.reserve(list_size());
  for (const Json& value : *value_) {
    const bool good = value.is_number() && range.holds(value.get<double>());
    values.push_back(good ? value.get<double>() : item(values.size()).number(range));
  }
  return values;
}

std::vector<Field> Field::one_or_more() const {
  if (!is_list()) return {*this};
  if (value_->empty()) refuse("the list is empty; give at least one value");
  std::vector<Field> items;
  items.reserve(value_->size());
  for (std::size_t index = 0; index < value_->size(); ++index) items.push_back(item(index));
  return items;
}

std::vector<std::string> Field::keys() const {
  std::vector<std::string> names;
  if (value_ == nullptr) return names;
  if (!value_->is_object()) expected("a table of keys");
  for (const auto& entry : value_->items()) names.push_back(entry.key());
  return names;
}

void Field::allow(const std::vector<std::string>& known) const {
  for (const std::string& name : keys()) {
    if (std::ranges::find(known, name) != known.end()) continue;
    const Field unknown = (*this)[name];
    core::refuse("{}: unknown key {}; {}", unknown.origin().place, shown(unknown.key()),
                 suggestion(name, known));
  }
}

std::optional<std::string> Field::at_most_one(const std::vector<std::string>& names) const {
  std::optional<std::string> given;
  for (const std::string& name : names) {
    if (!(*this)[name]) continue;
    if (given) (*this)[name].refuse(fmt::format("{} is given too; keep one of them", (*this)[*given].key()));
    given = name;
  }
  return given;
}

std::optional<double> Field::linear_or_decibels(const std::string& name, const std::string& suffix,
                                                Range range) const {
  const std::optional<std::string> given = at_most_one({name, name + suffix});
  if (!given) return std::nullopt;
  if (*given == name) return (*this)[name].number(range);
  return from_decibels((*this)[*given].number(
      {to_decibels(std::max(range.least, 1e-100)), to_decibels(std::min(range.most, 1e100))}));
}

void Field::refuse(const std::string& problem) const {
  const std::string place = origin().place;
  if (key_.empty()) core::refuse("{}: {}", place, problem);
  if (value_ == nullptr || value_->is_object()) core::refuse("{}: {}: {}", place, key_, problem);
  const std::string value =
      value_->is_number_float() ? fmt::format("{}", value_->get<double>()) : json_text(*value_);
  core::refuse("{}: {} = {}: {}", place, key_, printable(value, 50), problem);
}

void Field::expected(const std::string& what) const {
  refuse(value_ == nullptr ? "missing; add it, as " + what : "must be " + what);
}

}  // namespace gfra::core
