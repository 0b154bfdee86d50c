// Messages as bytes. Each type lists its parts once, for both a Packer and an Unpacker.

#include "host/sweep/messages.hpp"

#include <cstring>
#include <type_traits>
#include <vector>

#include "host/sweep/stored_figures.hpp"

namespace gfra::core {
namespace {

template <class T>
concept PlainBytes = std::is_trivially_copyable_v<T>;

/// `T` or `const T`.
template <class Given, class T>
concept Either = std::is_same_v<std::remove_const_t<Given>, T>;

void visit_parts(auto& wire, Either<Tally> auto& tally) {
  wire(tally.batches, tally.moments, tally.scores, tally.squared_scores, tally.runs, tally.delays);
}
void visit_parts(auto& wire, Either<Progress> auto& progress) {
  wire(progress.tally, progress.look, progress.kind_of_frames);
}
void visit_parts(auto& wire, Either<Job> auto& job) {
  wire(job.kind, job.unit, job.range, job.to_save, job.keep_to_unit);
}
void visit_parts(auto& wire, Either<Report> auto& report) {
  wire(report.outcome, report.wants_to_stop, report.job, report.seconds, report.shares, report.host,
       report.message);
  if (report.outcome == Report::Outcome::needs_frames)
    wire(report.known, report.first_look, report.from_full);
  if (report.outcome == Report::Outcome::tallied) wire(report.tally);
  if (report.outcome == Report::Outcome::finished) wire(report.figures, report.frames, report.shared_error);
  wire(report.busy_groups);
}

class Packer {
 public:
  void operator()(const auto&... parts) { (put(parts), ...); }

  std::string bytes;

 private:
  template <class T>
  void put(const T& part) {
    if constexpr (PlainBytes<T>) {
      bytes.append(reinterpret_cast<const char*>(&part), sizeof part);
    } else {
      visit_parts(*this, part);
    }
  }
  template <PlainBytes T>
  void put(const std::vector<T>& list) {
    put(u64{list.size()});
    bytes.append(reinterpret_cast<const char*>(list.data()), list.size() * sizeof(T));
  }
  template <class T>
  void put(const std::optional<T>& part) {
    put(part.has_value());
    if (part) put(*part);
  }
  void put(const Figures& figures) { put(nlohmann::json::to_cbor(nlohmann::json(figures))); }
};

class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : left_(bytes) {}

  void operator()(auto&... parts) { (take(parts), ...); }

  /// Whether there were just enough bytes.
  [[nodiscard]] bool fitted() const { return left_.empty() && !ran_out_; }

 private:
  void copy(void* to, std::size_t size) {
    ran_out_ = ran_out_ || size > left_.size();
    if (ran_out_ || size == 0) return;
    std::memcpy(to, left_.data(), size);
    left_.remove_prefix(size);
  }

  template <class T>
  void take(T& part) {
    if constexpr (PlainBytes<T>) {
      copy(&part, sizeof part);
    } else {
      visit_parts(*this, part);
    }
  }
  template <PlainBytes T>
  void take(std::vector<T>& list) {
    u64 size = 0;
    take(size);
    list.resize(std::min<u64>(size, left_.size() / sizeof(T) + 1));
    copy(list.data(), list.size() * sizeof(T));
  }
  template <class T>
  void take(std::optional<T>& part) {
    bool there = false;
    take(there);
    if (there) take(part.emplace());
  }
  void take(Figures& figures) {
    std::vector<std::uint8_t> stored;
    take(stored);
    figures = nlohmann::json::from_cbor(stored);
  }

  std::string_view left_;
  bool ran_out_ = false;
};

std::string packed(const auto& message) {
  Packer packer;
  packer(message);
  return std::move(packer.bytes);
}

/// Ranks run one program, so their messages always fit.
template <class Message>
Message unpacked(std::string_view bytes) {
  Message message;
  Unpacker{bytes}(message);
  return message;
}

}  // namespace

std::optional<Progress> Progress::of_bytes(std::string_view bytes) {
  Progress progress;
  Unpacker current(bytes);
  current(progress);
  const bool whole_batches = progress.tally.delays.size() % kBatches == 0 &&
                             (progress.tally.runs.empty() || progress.tally.runs.size() == kBatches);
  if (current.fitted() && whole_batches) return progress;
  // Up to 1.1.0 a tally ended with its moments.
  progress = {};
  Unpacker older(bytes);
  older(progress.tally.batches, progress.tally.moments, progress.look);
  return older.fitted() ? std::optional(progress) : std::nullopt;
}

std::string Progress::bytes() const { return packed(*this); }
Job Job::of_bytes(std::string_view bytes) { return unpacked<Job>(bytes); }
std::string Job::bytes() const { return packed(*this); }
Report Report::of_bytes(std::string_view bytes) { return unpacked<Report>(bytes); }
std::string Report::bytes() const { return packed(*this); }

}  // namespace gfra::core
