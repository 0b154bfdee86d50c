// MATLAB's .mat files, versions 4 to 7.3. The only file that sees matio.

#include <matio.h>
#include <zlib.h>

#include <algorithm>
#include <map>
#include <memory>
#include <mutex>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/memory_file.hpp"
#include "host/base/shared_library.hpp"
#include "host/formats/array_formats.hpp"

namespace gfra::core {
namespace {

const SharedLibrary& matio() {
  static const SharedLibrary library(GFRA_MATIO_LIBRARY, "reading a MATLAB file", "libmatio-dev");
  return library;
}
#define GFRA_MATIO(name) GFRA_FUNCTION_IN(matio(), name)

/// matio reports damage only to its log, and may then return an array that is half filled. The log, and
/// HDF5 beneath it, belong to the whole process, so one file is read at a time.
std::mutex matio_mutex;
bool matio_complained = false;

/// The message is a `char*` in older versions of matio, and a `const char*` in newer ones.
constexpr auto kNoteComplaint = [](int level, auto /*message*/) {
  matio_complained = matio_complained || level <= MATIO_LOG_LEVEL_WARNING;
};

using Variable = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

bool is_numeric(const matvar_t& variable) {
  return variable.class_type >= MAT_C_DOUBLE && variable.class_type <= MAT_C_UINT64 &&
         variable.dims != nullptr && variable.rank > 0;
}

template <class Number>
double element_as(const void* data, std::size_t index) {
  return static_cast<double>(static_cast<const Number*>(data)[index]);
}

/// matio holds an array in the type of its class, whatever type the file stored it in.
double element(matio_classes type, const void* data, std::size_t index) {
  static_assert(MAT_C_UINT64 - MAT_C_DOUBLE == 9);
  constexpr double (*kReaders[])(const void*, std::size_t) = {
      element_as<double>,       element_as<float>,         element_as<std::int8_t>,
      element_as<std::uint8_t>, element_as<std::int16_t>,  element_as<std::uint16_t>,
      element_as<std::int32_t>, element_as<std::uint32_t>, element_as<std::int64_t>,
      element_as<std::uint64_t>};
  return kReaders[type - MAT_C_DOUBLE](data, index);
}

std::vector<std::size_t> shape_of(const matvar_t& variable) {
  return variable.dims == nullptr ? std::vector<std::size_t>()
                                  : std::vector(variable.dims, variable.dims + std::max(variable.rank, 0));
}

double elements_of(const matvar_t& variable) {
  double elements = 1;
  for (const std::size_t extent : shape_of(variable)) elements *= static_cast<double>(extent);
  return elements;
}

/// An array of numbers, or the rows of one: see `find_arrays`.
using Parts = std::vector<const matvar_t*>;
using VisitArray = std::function<void(const std::string& name, const Parts&)>;

/// Equal scalars or vectors, as in a cell with a channel for each device.
bool can_be_stacked(const Parts& parts) {
  return std::ranges::all_of(parts, [&](const matvar_t* part) {
    return part != nullptr && is_numeric(*part) && shape_of(*part) == shape_of(*parts[0]) &&
           elements_of(*part) == static_cast<double>(std::ranges::max(shape_of(*part)));
  });
}

/// Visits every array of numbers within structs and cells, under the name that MATLAB has for it. If it
/// `stacks`, a cell's elements, or one field of a list of structs, are one array where they can be.
void find_arrays(const matvar_t* variable, const std::string& name, bool stacks, unsigned depth,
                 const VisitArray& visit) {
  if (variable == nullptr || depth > limits::kNesting) return;
  if (is_numeric(*variable)) return visit(name, {variable});
  const bool is_cell = variable->class_type == MAT_C_CELL;
  if ((!is_cell && variable->class_type != MAT_C_STRUCT) || variable->data == nullptr) return;
  auto* const container = const_cast<matvar_t*>(variable);
  const std::size_t fields = is_cell ? 1 : GFRA_MATIO(Mat_VarGetNumberOfFields)(container);
  char* const* const field_names = is_cell ? nullptr : GFRA_MATIO(Mat_VarGetStructFieldnames)(container);
  const std::span members(static_cast<matvar_t* const*>(variable->data),
                          variable->nbytes / sizeof(matvar_t*));
  for (std::size_t field = 0; field < fields; ++field) {
    const std::string ending =
        field_names == nullptr || field_names[field] == nullptr ? "" : std::string(".") + field_names[field];
    Parts parts;
    for (std::size_t member = field; member < members.size(); member += fields)
      parts.push_back(members[member]);
    if (stacks && parts.size() > 1 && can_be_stacked(parts)) {
      visit(name + ending, parts);
      continue;
    }
    for (std::size_t index = 0; index < parts.size(); ++index) {
      const std::string place = is_cell            ? fmt::format("{{{}}}", index + 1)
                                : parts.size() > 1 ? fmt::format("({})", index + 1)
                                                   : "";
      find_arrays(parts[index], fmt::format("{}{}{}", name, place, ending), stacks, depth + 1, visit);
    }
  }
}

class MatlabFile {
 public:
  MatlabFile(const std::string& path, std::string name)
      : lock_(matio_mutex), name_(std::move(name)), file_(nullptr, GFRA_MATIO(Mat_Close)) {
    GFRA_MATIO(Mat_LogInitFunc)("gfra", kNoteComplaint);
    matio_complained = false;
    file_.reset(GFRA_MATIO(Mat_Open)(path.c_str(), MAT_ACC_RDONLY));
    if (!file_) damaged();
  }

  NumberTable read(const TableRequest& request) {
    struct Found {
      std::string variable;
      std::vector<std::size_t> shape;
    };
    const bool stacks = request.column.find_first_of("{(") == std::string::npos;
    std::vector<StoredArray> arrays;
    std::vector<Found> found;
    std::map<std::string, double> elements;  // By variable, which is read whole.
    while (const Variable variable = own(GFRA_MATIO(Mat_VarReadNextInfo)(file_.get()))) {
      // Objects keep their data in a block of bytes with no name.
      if (variable->name == nullptr || *variable->name == 0) continue;
      guess_missing_class(*variable);
      find_arrays(variable.get(), variable->name, stacks, 0,
                  [&](const std::string& name, const Parts& parts) {
                    std::vector<std::size_t> shape = shape_of(*parts[0]);
                    if (parts.size() > 1) shape = {parts.size(), std::ranges::max(shape)};
                    arrays.push_back({name, std::ranges::max(shape) <= 1 || std::ranges::min(shape) == 0});
                    found.push_back({variable->name, shape});
                    elements[variable->name] += elements_of(*parts[0]) * static_cast<double>(parts.size());
                  });
    }
    if (matio_complained && arrays.empty()) damaged();
    const std::size_t chosen = choose_array(arrays, name_, request);
    NumberTable table;
    table.name = name_;
    table.variable = arrays[chosen].name;
    table.shape = found[chosen].shape;
    const std::size_t size = checked_size(table.shape, name_, request.limit);
    if (const std::size_t most = size + limits::kFileBytes / sizeof(double);
        elements[found[chosen].variable] > static_cast<double>(most))
      refuse("{}: {} is too large to read for the sake of {}; save that alone", name_,
             shown(found[chosen].variable), shown(table.variable));

    matio_complained = false;
    const Variable variable = own(GFRA_MATIO(Mat_VarReadInfo)(file_.get(), found[chosen].variable.c_str()));
    if (variable) guess_missing_class(*variable);
    if (!variable || GFRA_MATIO(Mat_VarReadDataAll)(file_.get(), variable.get()) != 0 ||
        (matio_complained && is_numeric(*variable)))
      damaged();
    find_arrays(variable.get(), found[chosen].variable, stacks, 0,
                [&](const std::string& name, const Parts& parts) {
                  if (name == table.variable) fill(table, parts, size / parts.size());
                });
    if (table.values.size() != size * (table.complex ? 2 : 1)) damaged();
    return table;
  }

 private:
  static Variable own(matvar_t* variable) { return {variable, GFRA_MATIO(Mat_VarFree)}; }

  /// matio does not know the class of an array that Python wrote in version 7.3. HDF5 can give any as
  /// doubles.
  void guess_missing_class(matvar_t& variable) const {
    if (variable.class_type != MAT_C_EMPTY || GFRA_MATIO(Mat_GetVersion)(file_.get()) != MAT_FT_MAT73) return;
    variable.class_type = MAT_C_DOUBLE;
    variable.data_type = MAT_T_DOUBLE;
    variable.data_size = sizeof(double);
  }

  /// Each part has `size` elements.
  void fill(NumberTable& table, const Parts& parts, std::size_t size) const {
    table.complex = std::ranges::any_of(parts, &matvar_t::isComplex);
    for (const matvar_t* part : parts) {
      if (part->data == nullptr || part->nbytes != size * GFRA_MATIO(Mat_SizeOfClass)(part->class_type))
        damaged();
      const auto* const halves =
          part->isComplex != 0 ? static_cast<const mat_complex_split_t*>(part->data) : nullptr;
      for (std::size_t index = 0; index < size; ++index) {
        table.values.push_back(element(part->class_type, halves != nullptr ? halves->Re : part->data, index));
        if (table.complex)
          table.values.push_back(halves != nullptr ? element(part->class_type, halves->Im, index) : 0);
      }
    }
    if (parts.size() == 1) make_row_major(table);
  }

  [[noreturn]] void damaged() const {
    refuse("{}: a damaged or unfinished MATLAB file; save it again", name_);
  }

  std::scoped_lock<std::mutex> lock_;
  std::string name_;
  std::unique_ptr<mat_t, int (*)(mat_t*)> file_;
};

/// matio stops unpacking once it has its numbers, and so never comes to their checksum.
bool unpacks_whole(std::string_view packed) {
  z_stream stream{};
  if (inflateInit(&stream) != Z_OK) throw std::bad_alloc();
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
  stream.avail_in = static_cast<uInt>(packed.size());
  std::vector<Bytef> unpacked(1 << 16);
  int status = Z_OK;
  while (status == Z_OK) {
    stream.next_out = unpacked.data();
    stream.avail_out = static_cast<uInt>(unpacked.size());
    status = inflate(&stream, Z_NO_FLUSH);
  }
  inflateEnd(&stream);
  return status == Z_STREAM_END;
}

/// matio makes room for every element that a struct or a cell claims to have, however few bytes follow. An
/// array's `body` is its flags, its sizes, and then other elements, of which those of up to four bytes share
/// a word with their type.
bool has_room_for_its_parts(std::string_view body, bool big_endian, unsigned depth = 0) {
  constexpr double kMostWithNoFields = 1000;
  const auto word = [&](std::size_t at) {
    return at + 4 <= body.size() ? read_integer(body.substr(at, 4), big_endian) : 0;
  };
  const std::uint64_t its_class = word(8) & 0xff;
  if (its_class != MAT_C_CELL && its_class != MAT_C_STRUCT && its_class != MAT_C_OBJECT) return true;
  double parts = 1;
  for (std::size_t at = 24; at < std::min(24 + word(20), body.size()); at += 4)
    parts *= static_cast<double>(word(at));
  if (parts > std::max(static_cast<double>(body.size()), kMostWithNoFields) || depth > 64) return false;
  for (std::size_t at = 0; at + 8 <= body.size();
       at += word(at) >> 16 != 0 ? 8 : 8 + (word(at + 4) + 7) / 8 * 8) {
    if (word(at) == MAT_T_MATRIX &&
        !has_room_for_its_parts(body.substr(at + 8, word(at + 4)), big_endian, depth + 1))
      return false;
  }
  return true;
}

/// matio fills in what a version 5 file has lost from its end, and may not say so. Such a file is a header,
/// then elements that each start with their type and their length.
void check_elements(std::string_view bytes, const std::string& name) {
  constexpr std::size_t kHeaderBytes = 128;
  const std::string_view version = bytes.substr(std::min(kHeaderBytes - 4, bytes.size()), 4);
  const bool big_endian = version == std::string_view("\1\0MI", 4);
  if (!big_endian && version != std::string_view("\0\1IM", 4)) return;
  for (std::size_t at = kHeaderBytes; at + 8 <= bytes.size();) {
    const std::uint64_t type = read_integer(bytes.substr(at, 4), big_endian);
    const std::uint64_t length = read_integer(bytes.substr(at + 4, 4), big_endian);
    if (at + 8 + length > bytes.size() ||
        (type == MAT_T_COMPRESSED && !unpacks_whole(bytes.substr(at + 8, length))) ||
        (type == MAT_T_MATRIX && !has_room_for_its_parts(bytes.substr(at + 8, length), big_endian)))
      refuse("{}: a damaged or unfinished MATLAB file; save it again", name);
    at += 8 + length;
  }
}

}  // namespace

NumberTable read_matlab(ByteSource& source, const TableRequest& request) {
  // HDF5, which version 7.3 is made of, opens only a real file.
  if (source.peek().starts_with("MATLAB 7.3")) {
    if (!source.is_plain_file())
      refuse("{}: a MATLAB 7.3 file cannot be gzipped or piped; name the .mat file itself", source.name());
    return MatlabFile(source.name(), source.name()).read(request);
  }
  const MemoryFile copy;
  {
    const std::string bytes = source.read_all();
    check_elements(bytes, source.name());
    copy.fill(bytes);
  }
  return MatlabFile(copy.path(), source.name()).read(request);
}

}  // namespace gfra::core
