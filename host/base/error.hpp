// Errors for the user's mistakes. Ours are std::logic_error, and the machine's std::runtime_error.
#pragma once

#include <fmt/format.h>

#include <span>
#include <string>
#include <string_view>

#include "gfra/error.hpp"

namespace gfra::core {

template <class... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  throw InputError(fmt::format(format, std::forward<Arguments>(arguments)...));
}

/// A user's text as a message shows it: in quotes, shortened, and with no control characters.
std::string shown(std::string_view text);

/// "did you mean `x`?" if one of `known` is near `word`, and otherwise a list of them.
std::string suggestion(std::string_view word, std::span<const std::string> known);

}  // namespace gfra::core
