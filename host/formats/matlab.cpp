// MATLAB's .mat files, versions 4 to 7.3. The only file that sees matio.

#include <matio.h>

#include <algorithm>
#include <memory>
#include <mutex>

#include "host/base/error.hpp"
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
         variable.name != nullptr && variable.dims != nullptr && variable.rank > 0;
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
    std::vector<StoredArray> arrays;
    std::vector<std::vector<std::size_t>> shapes;
    while (const Variable variable = own(GFRA_MATIO(Mat_VarReadNextInfo)(file_.get()))) {
      guess_missing_class(*variable);
      if (!is_numeric(*variable)) continue;
      shapes.emplace_back(variable->dims, variable->dims + variable->rank);
      arrays.push_back({variable->name, std::ranges::max(shapes.back()) <= 1});
    }
    if (matio_complained && arrays.empty()) damaged();
    const std::size_t chosen = choose_array(arrays, name_, request);
    NumberTable table;
    table.name = name_;
    table.variable = arrays[chosen].name;
    table.shape = shapes[chosen];
    matio_complained = false;
    fill(table, checked_size(table.shape, name_, request.limit));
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

  void fill(NumberTable& table, std::size_t size) {
    const Variable variable = own(GFRA_MATIO(Mat_VarReadInfo)(file_.get(), table.variable.c_str()));
    if (variable) guess_missing_class(*variable);
    if (!variable || GFRA_MATIO(Mat_VarReadDataAll)(file_.get(), variable.get()) != 0) damaged();
    if (matio_complained || !is_numeric(*variable) || variable->data == nullptr ||
        variable->nbytes != size * GFRA_MATIO(Mat_SizeOfClass)(variable->class_type))
      damaged();
    table.complex = variable->isComplex != 0;
    const auto* const parts = static_cast<const mat_complex_split_t*>(variable->data);
    for (std::size_t index = 0; index < size; ++index) {
      table.values.push_back(
          element(variable->class_type, table.complex ? parts->Re : variable->data, index));
      if (table.complex) table.values.push_back(element(variable->class_type, parts->Im, index));
    }
    make_row_major(table);
  }

  [[noreturn]] void damaged() const {
    refuse("{}: a damaged or unfinished MATLAB file; save it again", name_);
  }

  std::scoped_lock<std::mutex> lock_;
  std::string name_;
  std::unique_ptr<mat_t, int (*)(mat_t*)> file_;
};

/// matio fills in what a version 5 file has lost from its end, and may not say so. Such a file is a header,
/// then elements that each start with their type and their length.
void check_length(std::string_view bytes, const std::string& name) {
  constexpr std::size_t kHeaderBytes = 128;
  if (bytes.size() < kHeaderBytes || bytes.substr(kHeaderBytes - 4, 4) != std::string_view("\0\1IM", 4))
    return;
  std::size_t at = kHeaderBytes;
  while (at + 8 <= bytes.size()) at += 8 + read_integer(bytes.substr(at + 4, 4), false);
  if (at > bytes.size()) refuse("{}: a damaged or unfinished MATLAB file; save it again", name);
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
    check_length(bytes, source.name());
    copy.fill(bytes);
  }
  return MatlabFile(copy.path(), source.name()).read(request);
}

}  // namespace gfra::core
