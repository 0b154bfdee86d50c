// A gzip file is a series of members, and `>>` may have put plain rows after the last. zlib's own file
// functions drop those without a word, so the members are followed here.

#include "host/formats/byte_source.hpp"

#include <zlib.h>

#include <system_error>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"

namespace gfra::core {
namespace {

constexpr std::size_t kPieceBytes = 1 << 16;

void end_inflater(z_stream* stream) {
  inflateEnd(stream);
  delete stream;
}

}  // namespace

ReadMore pieces_of(std::string_view bytes) {
  return [bytes](std::string& more) mutable {
    const std::string_view piece = bytes.substr(0, kPieceBytes);
    more += piece;
    bytes.remove_prefix(piece.size());
    return !piece.empty();
  };
}

ByteSource::ByteSource(const fs::path& path, Monitor& monitor)
    : name_(path.string()),
      monitor_(&monitor),
      file_(std::fopen(path.c_str(), "rbe"), std::fclose),
      inflater_(nullptr, end_inflater) {
  if (!file_) refuse("{}: {}; check the path", name_, std::generic_category().message(errno));
  std::error_code error;
  if (fs::is_directory(path, error)) refuse("{}: is a folder; name a file", name_);
  if (const std::uintmax_t size = fs::file_size(path, error); !error) size_on_disk_ = size;
}

ByteSource::ByteSource(std::string name, std::string bytes)
    : name_(std::move(name)),
      monitor_(&no_monitor()),
      file_(nullptr, std::fclose),
      inflater_(nullptr, end_inflater),
      state_(State::plain),
      stored_(std::move(bytes)) {}

ByteSource::ByteSource(std::string name, ReadMore read_stored) : ByteSource(std::move(name), std::string()) {
  read_stored_ = std::move(read_stored);
  state_ = State::between_members;
}

bool ByteSource::read_from_disk() {
  if (read_stored_ && !read_stored_(stored_)) read_stored_ = nullptr;
  if (!file_) return read_stored_ != nullptr;
  const std::size_t before = stored_.size();
  stored_.resize(before + kPieceBytes);
  const std::size_t got = std::fread(stored_.data() + before, 1, kPieceBytes, file_.get());
  if (std::ferror(file_.get()) != 0) refuse("{}: {}", name_, std::generic_category().message(errno));
  stored_.resize(before + got);
  read_from_disk_ += got;
  return got > 0;
}

void ByteSource::look_for_member() {
  do {
    if (inflater_) stored_.erase(0, stored_.find_first_not_of('\0'));  // Archivers may pad a member.
  } while (stored_.size() < 2 && read_from_disk());
  state_ = stored_.starts_with("\x1F\x8B") ? State::in_member : State::plain;
  if (state_ == State::plain) return;
  if (inflater_) {
    inflateReset(inflater_.get());
    return;
  }
  constexpr int kGzipOnly = 16;
  inflater_.reset(new z_stream());
  if (inflateInit2(inflater_.get(), kGzipOnly + MAX_WBITS) != Z_OK) throw std::bad_alloc();
}

void ByteSource::inflate_some() {
  if (stored_.empty()) read_from_disk();
  const std::size_t before = piece_.size();
  piece_.resize(kPieceBytes);
  z_stream& stream = *inflater_;
  stream.next_in = reinterpret_cast<Bytef*>(stored_.data());
  stream.avail_in = static_cast<uInt>(stored_.size());
  stream.next_out = reinterpret_cast<Bytef*>(piece_.data() + before);
  stream.avail_out = static_cast<uInt>(kPieceBytes - before);
  const int status = inflate(&stream, Z_NO_FLUSH);
  if (status != Z_OK && status != Z_STREAM_END)
    refuse("{}: the gzip data is damaged or cut short; copy the file again", name_);
  stored_.erase(0, stored_.size() - stream.avail_in);
  piece_.resize(kPieceBytes - stream.avail_out);
  if (status == Z_STREAM_END) state_ = State::between_members;
}

std::string_view ByteSource::peek() {
  while (piece_.size() < kPieceBytes) {
    if (state_ == State::between_members) {
      look_for_member();
    } else if (state_ == State::in_member) {
      inflate_some();
    } else if (!stored_.empty() || read_from_disk()) {
      piece_ += stored_;
      stored_.clear();
    } else {
      break;
    }
  }
  return piece_;
}

bool ByteSource::read_more(std::string& bytes) {
  show_progress();
  const bool more = !peek().empty();
  bytes += piece_;
  piece_.clear();
  return more;
}

std::string ByteSource::read_all() {
  check_size();
  std::string bytes;
  while (!peek().empty()) {
    check_file_size(name_, bytes.size() + peek().size());
    read_more(bytes);
  }
  return bytes;
}

void ByteSource::check_size() const { check_file_size(name_, size_on_disk_); }

void check_file_size(const std::string& name, std::uint64_t bytes) {
  if (bytes <= limits::kFileBytes) return;
  refuse("{}: larger than the limit of {} MiB; check that it is the right file", name,
         limits::kFileBytes >> 20);
}

}  // namespace gfra::core
