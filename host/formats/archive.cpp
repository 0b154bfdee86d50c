// The only file that sees libarchive.

#include "host/formats/archive.hpp"

#include <archive.h>
#include <archive_entry.h>

#include <clocale>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/shared_library.hpp"
#include "host/base/strings.hpp"
#include "host/formats/array_formats.hpp"

namespace gfra::core {
namespace {

const SharedLibrary& libarchive() {
  static const SharedLibrary library(GFRA_ARCHIVE_LIBRARY, "reading a packed log or a .npz file",
                                     "libarchive-dev");
  return library;
}
#define GFRA_ARCHIVE(name) GFRA_FUNCTION_IN(libarchive(), archive_##name)

/// libarchive gives names in the thread's character set, and drops those that do not fit it.
class NamesInUtf8 {
 public:
  NamesInUtf8() {
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    before_ = uselocale(utf8);
  }
  NamesInUtf8(const NamesInUtf8&) = delete;
  NamesInUtf8& operator=(const NamesInUtf8&) = delete;
  ~NamesInUtf8() { uselocale(before_); }

 private:
  locale_t before_;
};

}  // namespace

Archive::Archive(ByteSource& source)
    : source_(source),
      packing_(packing_of(source.peek())),
      is_zip_(source.peek().starts_with("PK") && source.peek().find_first_of("\x03\x05") == 2),
      reader_(GFRA_ARCHIVE(read_new)(), GFRA_ARCHIVE(read_free)) {
  if (!reader_) throw std::bad_alloc();
  if (packing_ == Packing::archive) {
    GFRA_ARCHIVE(read_support_format_zip_streamable)(reader_.get());
    GFRA_ARCHIVE(read_support_format_tar)(reader_.get());
  } else {
    GFRA_ARCHIVE(read_support_filter_xz)(reader_.get());
    GFRA_ARCHIVE(read_support_filter_bzip2)(reader_.get());
    GFRA_ARCHIVE(read_support_filter_zstd)(reader_.get());
    GFRA_ARCHIVE(read_support_format_raw)(reader_.get());
    GFRA_ARCHIVE(read_support_format_empty)(reader_.get());
  }
  // Otherwise the second of two tar files that were joined would vanish.
  if (packing_ == Packing::archive)
    GFRA_ARCHIVE(read_set_format_option)(reader_.get(), "tar", "read_concatenated_archives", "1");
  if (GFRA_ARCHIVE(read_open)(reader_.get(), this, nullptr, supply, nullptr) != ARCHIVE_OK) fail();
  // What only starts like a compressed stream would be handed back as it is.
  if (packing_ == Packing::compressed && GFRA_ARCHIVE(filter_count)(reader_.get()) < 2) fail();
}

bool Archive::take_piece() {
  if (source_.peek().empty()) return false;
  earlier_piece_ = std::exchange(piece_, {});
  return source_.read_more(piece_);
}

ssize_t Archive::supply(archive* /*reader*/, void* self, const void** bytes) {
  Archive& own = *static_cast<Archive*>(self);
  try {
    if (!own.take_piece()) return 0;
  } catch (...) {
    own.source_failure_ = std::current_exception();
    return -1;
  }
  *bytes = own.piece_.data();
  own.supplied_ += std::ssize(own.piece_);
  return std::ssize(own.piece_);
}

std::optional<std::string> Archive::next_member() {
  const NamesInUtf8 names;
  for (archive_entry* entry = nullptr;;) {
    source_.show_progress();
    const int status = GFRA_ARCHIVE(read_next_header)(reader_.get(), &entry);
    if (status < ARCHIVE_WARN || status == ARCHIVE_RETRY || source_failure_) fail();
    if (status == ARCHIVE_EOF) break;
    ++entries_;
    if (packing_ == Packing::compressed) return "";
    const char* const name = GFRA_ARCHIVE(entry_pathname)(entry);
    const fs::path path = name != nullptr && *name != 0 ? name : "?";
    const char* const hard_link = GFRA_ARCHIVE(entry_hardlink)(entry);
    const char* const symbolic_link = GFRA_ARCHIVE(entry_symlink)(entry);
    if (hard_link != nullptr || symbolic_link != nullptr)
      links_.push_back(
          {path, (hard_link != nullptr ? fs::path(hard_link) : path.parent_path() / symbolic_link)
                     .lexically_normal()});
    if (hard_link != nullptr || GFRA_ARCHIVE(entry_filetype)(entry) != AE_IFREG) continue;
    if (GFRA_ARCHIVE(entry_is_encrypted)(entry) != 0)
      refuse("{}: is protected by a password; unpack it", source_.name());
    return path.string();
  }
  packing_ == Packing::compressed ? check_for_more_after_the_stream() : check_end_of_archive();
  return std::nullopt;
}

bool Archive::read_more(std::string& bytes) {
  constexpr std::size_t kReadBytes = 1 << 16;
  source_.show_progress();
  const std::size_t before = bytes.size();
  bytes.resize(before + kReadBytes);
  const ssize_t got = GFRA_ARCHIVE(read_data)(reader_.get(), bytes.data() + before, kReadBytes);
  if (got < 0) fail();
  bytes.resize(before + static_cast<std::size_t>(got));
  return got > 0;
}

/// bzip2 ignores rows that `>>` has put after it.
void Archive::check_for_more_after_the_stream() {
  constexpr int kSource = -1;
  if (GFRA_ARCHIVE(filter_bytes)(reader_.get(), kSource) == supplied_ && source_.peek().empty()) return;
  refuse("{}: has more bytes after its compressed data; unpack it, and put those in a file of their own",
         source_.name());
}

/// Read as a stream, an archive that is cut between two members only seems to end there. But a whole tar ends
/// with a block of zeros, and a whole zip with a record of how many entries it has.
void Archive::check_end_of_archive() {
  constexpr std::size_t kTarBlock = 512;
  constexpr std::size_t kCountInRecord = 10;
  constexpr std::uint64_t kTooManyToSay = 0xffff;
  while (take_piece()) {
  }
  const std::string tail = earlier_piece_ + piece_;
  if (!is_zip_) {
    if (!tail.ends_with(std::string(kTarBlock, 0))) fail();
    return;
  }
  const std::size_t record = tail.rfind("PK\x05\x06");
  if (record == std::string::npos || tail.size() < record + kCountInRecord + 2) fail();
  const std::uint64_t count = read_integer(std::string_view(tail).substr(record + kCountInRecord, 2), false);
  if (count != kTooManyToSay && count != (entries_ & kTooManyToSay)) fail();
}

void Archive::fail() const {
  if (source_failure_) std::rethrow_exception(source_failure_);
  const char* const cause = GFRA_ARCHIVE(error_string)(reader_.get());
  const std::string words = lower_case(cause != nullptr ? cause : "");
  if (contains(words, "unsupported") || contains(words, "not supported") || contains(words, "unable to run"))
    refuse("{}: is packed in a way that this system's libarchive cannot read ({}); unpack it", source_.name(),
           printable(cause, 100));
  refuse("{}: the packed data is damaged or cut short{}; copy or save the file again", source_.name(),
         cause != nullptr ? fmt::format(" ({})", printable(cause, 100)) : "");
}

}  // namespace gfra::core
