// Reading a document's values, so that every complaint names the file, the line, the key and the value.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "host/formats/document.hpp"
#include "host/formats/range.hpp"

namespace gfra::core {

/// A place in a document, which may be empty. Reading an empty field says that it is missing.
class Field {
 public:
  explicit Field(const Document& document) : document_(&document), value_(&document.root) {}

  explicit operator bool() const { return value_ != nullptr; }
  Field operator[](const std::string& name) const;
  [[nodiscard]] Field item(std::size_t index) const;

  [[nodiscard]] const std::string& key() const { return key_; }
  [[nodiscard]] const Json& json() const;
  [[nodiscard]] Document::Origin origin() const { return document_->origin_of(key_); }
  [[nodiscard]] bool is_list() const { return value_ != nullptr && value_->is_array(); }
  [[nodiscard]] bool is_table() const { return value_ != nullptr && value_->is_object(); }
  [[nodiscard]] bool is_text() const { return value_ != nullptr && value_->is_string(); }

  /// The bytes of a .npy file, in place of its name. That is how Python hands over a NumPy array.
  [[nodiscard]] bool holds_array() const { return value_ != nullptr && value_->is_binary(); }
  /// Of a field that `holds_array`: the bytes of its file.
  [[nodiscard]] std::string_view held_bytes() const {
    return {reinterpret_cast<const char*>(value_->get_binary().data()), value_->get_binary().size()};
  }

  [[nodiscard]] double number(Range range) const;
  [[nodiscard]] double number_or(double otherwise, Range range) const {
    return *this ? number(range) : otherwise;
  }
  [[nodiscard]] std::uint64_t whole(std::uint64_t least, std::uint64_t most) const;
  [[nodiscard]] std::uint64_t seed_or(std::uint64_t otherwise) const;
  [[nodiscard]] std::string text() const;
  [[nodiscard]] fs::path path() const;
  /// Which of `choices` the text is, whatever its letter case.
  [[nodiscard]] std::size_t choice(const std::vector<std::string>& choices) const;
  [[nodiscard]] std::size_t list_size() const;
  [[nodiscard]] std::vector<double> numbers(Range range) const;
  /// The items of a list, or else this value alone.
  [[nodiscard]] std::vector<Field> one_or_more() const;

  /// A table's keys; none if the field is empty.
  [[nodiscard]] std::vector<std::string> keys() const;
  /// Refuses a table that has any other key, and suggests the nearest.
  void allow(const std::vector<std::string>& known) const;
  /// The one of `names` that the table has, or nothing. Refuses two.
  [[nodiscard]] std::optional<std::string> at_most_one(const std::vector<std::string>& names) const;
  /// Reads `name`, or converts `name + suffix` from decibels.
  [[nodiscard]] std::optional<double> linear_or_decibels(const std::string& name, const std::string& suffix,
                                                         Range range) const;

  [[noreturn]] void refuse(const std::string& problem) const;

 private:
  Field(const Document* document, const Json* value, std::string key)
      : document_(document), value_(value), key_(std::move(key)) {}

  [[noreturn]] void expected(const std::string& what) const;

  const Document* document_;
  const Json* value_;
  std::string key_;
};

}  // namespace gfra::core
