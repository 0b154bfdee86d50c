// The files that a user asks for by name. A name that ends in .gz is gzipped.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "host/base/files.hpp"

namespace gfra::core {

/// The ending that tells a file's format, in lower case: .csv for both a.CSV and a.csv.gz.
std::string format_ending(const fs::path& path);

/// As `replace_file`, but gzipped if the name says so, and never over a read-only file.
void write_output(const fs::path& path, std::string_view content);

/// By any path or link. Devices and pipes are never the same: nothing in them can be overwritten.
bool is_same_file(const fs::path& a, const fs::path& b);

/// Whether `path` is `folder`, or is somewhere under it.
bool is_within(const fs::path& path, const fs::path& folder);

/// Refuses an output that is one of the inputs, or is inside one that is a folder.
void check_not_an_input(const fs::path& output, std::span<const fs::path> inputs);

/// A name beside `path` that no file has, with `tag` before its ending: best.interrupted.json for best.json.
fs::path unused_name_beside(const fs::path& path, const std::string& tag);

}  // namespace gfra::core
