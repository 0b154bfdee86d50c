// NumPy's .npz format: a zip archive of .npy files.

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/archive.hpp"
#include "host/formats/array_formats.hpp"

namespace gfra::core {
namespace {

constexpr std::string_view kArrayEnding = ".npy";

std::vector<StoredArray> arrays_in(ByteSource source) {
  Archive archive(source);
  std::vector<StoredArray> found;
  while (const std::optional<std::string> name = archive.next_member()) {
    if (!name->ends_with(kArrayEnding)) continue;
    std::string header;
    archive.read_more(header);
    header.resize(std::min(header.find('}'), header.size()));
    found.push_back({name->substr(0, name->size() - kArrayEnding.size()),
                     contains(header, "()") || contains(header, "(1,)")});
  }
  return found;
}

}  // namespace

NumberTable read_npz(ByteSource& source, const TableRequest& request) {
  const std::string bytes = source.read_all();  // It may be a pipe, and is gone through twice.
  const std::vector<StoredArray> arrays = arrays_in(ByteSource(source.name(), pieces_of(bytes)));
  if (arrays.empty()) refuse("{}: is a zip archive with no NumPy array in it; unpack it", source.name());
  const std::string& chosen = arrays[choose_array(arrays, source.name(), request)].name;
  ByteSource again(source.name(), pieces_of(bytes));
  Archive archive(again);
  const std::string member = chosen + std::string(kArrayEnding);
  while (archive.next_member().value_or(member) != member) {
  }
  NumberTable table =
      read_npy([&](std::string& more) { return archive.read_more(more); }, source.name(), request.limit);
  table.variable = chosen;
  return table;
}

}  // namespace gfra::core
