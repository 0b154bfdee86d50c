#include "host/base/unicode.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

std::string normalised(std::string_view text, utf8proc_uint8_t* (*form)(const utf8proc_uint8_t*)) {
  std::string whole(text);
  const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> made(
      form(reinterpret_cast<const utf8proc_uint8_t*>(whole.c_str())), std::free);
  if (!made || whole.find('\0') != std::string::npos) return whole;
  return reinterpret_cast<const char*>(made.get());
}

}  // namespace

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; });
}

std::string composed(std::string_view text) {
  return is_ascii(text) ? std::string(text) : normalised(text, utf8proc_NFC);
}

std::string caseless(std::string_view text) {
  return is_ascii(text) ? lower_case(text) : normalised(text, utf8proc_NFKC_Casefold);
}

}  // namespace gfra::core
