// Text as people save it. Every text file that gfra reads comes through here, and leaves as lines of
// UTF-8, whatever its compression, encoding, byte-order mark and line ends.
#pragma once

#include <iconv.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "host/formats/byte_source.hpp"

namespace gfra::core {

class LineReader {
 public:
  LineReader(const fs::path& path, std::size_t longest_line);

  /// The next line, without its end. It is valid until the next call.
  bool next(std::string_view& line);

  [[nodiscard]] std::uint64_t line_number() const { return line_number_; }
  [[nodiscard]] const std::string& name() const { return source_.name(); }

  /// Whether the last line was not UTF-8, and so was read as Windows-1252.
  [[nodiscard]] bool guessed_code_page() const { return guessed_; }

 private:
  struct CloseConverter {
    void operator()(iconv_t converter) const { iconv_close(converter); }
  };
  using Converter = std::unique_ptr<void, CloseConverter>;

  bool fill();
  std::string_view as_utf8(std::string_view line);
  [[nodiscard]] Converter converter_from(const char* encoding) const;

  ByteSource source_;
  std::size_t longest_line_;
  Converter wide_;  ///< Null unless the file is UTF-16 or UTF-32.
  Converter code_page_;
  std::string raw_;  ///< Read, and not yet converted.
  std::string text_;
  std::size_t position_ = 0;
  std::string recoded_;
  std::uint64_t line_number_ = 0;
  bool after_return_ = false;
  bool guessed_ = false;
};

/// A whole file, with \n after each line.
std::string read_text(const fs::path& path);

}  // namespace gfra::core
