// Unicode's normal forms. Text that is not valid UTF-8 is given back as it is.
#pragma once

#include <string>
#include <string_view>

namespace gfra::core {

bool is_ascii(std::string_view text);

/// NFC: a letter and its accent become one character, whichever way they were typed.
std::string composed(std::string_view text);

/// NFKC with case folded and invisible characters dropped, so that full-width digits become plain ones.
std::string caseless(std::string_view text);

}  // namespace gfra::core
