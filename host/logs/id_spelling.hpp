// The ways in which servers, spreadsheets and people respell a device's id.
#pragma once

#include <string>
#include <string_view>

namespace gfra::core {

/// The same for spellings that are surely one device: a hardware address in either letter case and with any
/// separators or 0x, a whole number as 12 or 12.0, and a name in any Unicode form.
std::string id_identity(std::string_view spelling);

/// The same for identities that may be one device: they differ in letter case, spacing, punctuation or
/// leading zeros.
std::string id_likeness(std::string_view identity);

/// Whether the id has been through floating point and lost digits, as 8.93101E+19 has.
bool is_rounded_id(std::string_view id);

/// Without the escape sequences that colour text on a terminal.
std::string without_colours(std::string_view text);

/// Empty, or a word such as NULL, nan or N/A.
bool is_missing_id(std::string_view id);

}  // namespace gfra::core
