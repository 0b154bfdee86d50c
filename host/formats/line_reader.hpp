// Text as people save it. Every text file that gfra reads comes through here, and leaves as lines of
// UTF-8, whatever its compression, encoding, byte-order mark and line ends.
#pragma once

#include <iconv.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "host/base/limits.hpp"
#include "host/formats/byte_source.hpp"

namespace gfra::core {

class LineReader {
 public:
  explicit LineReader(ByteSource source, std::size_t longest_line = limits::kFileBytes);

  /// The next line, without its end. It is valid until the next call.
  bool next(std::string_view& line);

  /// For text whose lines may be of any length: the next line, or the next 64 KiB of it.
  bool next_piece(std::string_view& piece);
  [[nodiscard]] bool piece_ended_line() const { return !in_line_; }

  /// Up to `count` lines that stay to be read, for telling what a file is. A very long one is cut, and is the
  /// last.
  std::vector<std::string> peek_lines(std::size_t count);

  /// All that is left, with \n after each line, up to the limit on whole files.
  std::string read_all();
  void check_size() const { source_.check_size(); }

  [[nodiscard]] std::size_t longest_line() const { return longest_line_; }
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
  bool take(std::string_view& line, std::size_t longest, bool cut);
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
  bool in_line_ = false;
  bool guessed_ = false;
};

}  // namespace gfra::core
