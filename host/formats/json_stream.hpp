// JSON of any size, as servers export it: one document or many, on one line or several, perhaps each after a
// prefix such as an MQTT topic. Documents come out one at a time, and a long array a part at a time, so
// memory does not grow with the file.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "host/formats/line_reader.hpp"

namespace gfra::core {

/// A value that knows its line. Numbers and booleans are kept as text, so a long id loses no digit.
struct JsonNode {
  enum class Kind : std::uint8_t { null, scalar, object, array };

  Kind kind = Kind::null;
  std::uint64_t line = 0;
  std::string key = {};  ///< In its object.
  std::string text = {};
  std::vector<JsonNode> children = {};
};

class JsonVisitor {
 public:
  virtual ~JsonVisitor() = default;

  /// A document, or an element of an array that is the whole document. One that holds a long array comes
  /// several times, `unfinished` until the last, with the elements that are new since the time before.
  /// Its other arrays stay in it unless the visitor empties them.
  virtual void document(JsonNode& root, bool unfinished) = 0;

  /// What stands before the next document on its line.
  virtual void prefix(std::string_view /*text*/) {}

  /// Text that starts on this line is not JSON, or is cut short by the end of the file.
  virtual void damage(std::uint64_t line, const char* what) = 0;
};

/// A damaged document is passed over and reading goes on at the next line, unless parts of it have
/// already been handed out: then nothing after the damage can be trusted, and the file is refused.
void stream_json(LineReader& lines, JsonVisitor& visitor);

/// Where an object or an array of records seems to open in a line, or npos.
std::size_t find_json_start(std::string_view line);

}  // namespace gfra::core
