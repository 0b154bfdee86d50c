#include "tests/ptx/machine.hpp"

#include <cxxabi.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>
#include <thread>

namespace ptx {
namespace {

/// As in "simulate_frames". A kernel that works in either memory is counted apart for each.
std::string short_name(const std::string& mangled) {
  char* const text = abi::__cxa_demangle(mangled.c_str(), nullptr, nullptr, nullptr);
  std::string name = text != nullptr ? text : mangled;
  std::free(text);
  const bool in_global_memory = name.find("Memory)1>") != std::string::npos;
  name.resize(std::min(name.find_first_of("(<"), name.size()));
  return name.substr(name.rfind(':') + 1) + (in_global_memory ? "_in_global_memory" : "");
}

}  // namespace

long long setting(const char* name, long long otherwise) {
  const char* const text = std::getenv(name);
  return text == nullptr ? otherwise : std::stoll(text);
}

Machine& machine() {
  static Machine only;
  return only;
}

Machine::Machine() {
  static_cast<void>(std::at_quick_exit([] { machine().write_profile(); }));
}

void Machine::open(int card) {
  if (const std::scoped_lock lock(mutex_); !opened_.insert(card).second) return;
  std::this_thread::sleep_for(std::chrono::seconds(setting("PTX_CONTEXT_SECONDS", 0)));
}

Stream* Machine::new_stream(int card) {
  const std::scoped_lock lock(mutex_);
  return &streams_.emplace_back(Stream{card, {}});
}

Event* Machine::new_event(int card, bool sleeps) {
  const std::scoped_lock lock(mutex_);
  return &events_.emplace_back(Event{card, sleeps});
}

void Machine::record(Event& event, Stream& stream) {
  const std::scoped_lock lock(mutex_);
  event.stream = &stream;
  event.after = stream.finished + stream.queue.size();
}

void Machine::wait(const Event& event) {
  if (!event.sleeps) throw Fault("a wait that would spin on a core");
  if (const std::scoped_lock lock(mutex_); event.stream == nullptr || event.stream->finished >= event.after)
    return;
  const std::scoped_lock running(running_);
  finish(*event.stream, event.after);
  const std::scoped_lock lock(mutex_);
  ++waits_;
}

void Machine::finish(Stream& stream, u64 work) {
  for (std::unique_lock lock(mutex_); stream.finished < work; ++stream.finished) {
    const std::function<void()> run = std::move(stream.queue.front().run);
    lock.unlock();
    run();
    lock.lock();
    stream.queue.pop_front();
  }
}

u64 Machine::allocate(int card, std::size_t bytes) {
  if (bytes > free_bytes(card)) return 0;
  const std::scoped_lock running(running_);
  const std::scoped_lock lock(mutex_);
  ++allocations_;
  return memory_.allocate(card, bytes);
}

/// As in CUDA, it waits for all the card's work.
void Machine::release(int card, u64 address) {
  const std::scoped_lock running(running_);
  memory_.at(card, address, 1);
  std::vector<std::pair<Stream*, u64>> queued;
  std::unique_lock lock(mutex_);
  for (Stream& stream : streams_) {
    if (stream.card == card) queued.emplace_back(&stream, stream.finished + stream.queue.size());
  }
  lock.unlock();
  for (const auto& [stream, work] : queued) finish(*stream, work);
  lock.lock();
  memory_.release(address);
}

std::size_t Machine::free_bytes(int card) {
  const auto all = static_cast<std::size_t>(setting("PTX_FREE_BYTES", 8LL << 30));
  const std::scoped_lock lock(mutex_);
  return all - std::min(all, memory_.bytes_in_use(card));
}

void* Machine::pin(std::size_t bytes) {
  std::vector memory(bytes, kRubbish);
  std::byte* const start = memory.data();
  const std::scoped_lock lock(mutex_);
  ++allocations_;
  pinned_.emplace(start, std::move(memory));
  return start;
}

void Machine::unpin(void* bytes) {
  const std::scoped_lock lock(mutex_);
  pinned_.erase(static_cast<const std::byte*>(bytes));
}

const Kernel& Machine::kernel_of(const void* stub) {
  if (!kernels_.empty()) return kernels_.at(names_.at(stub));
  const char* const files = std::getenv("PTX_FILES");
  std::istringstream paths(files != nullptr ? files : GFRA_PTX_FILES);
  for (std::string path; std::getline(paths, path, ':');) {
    for (Kernel& parsed : parse_module((std::ostringstream() << std::ifstream(path).rdbuf()).str())) {
      counts_[short_name(parsed.name)];
      kernels_[parsed.name] = std::move(parsed);
    }
  }
  return kernels_.at(names_.at(stub));
}

void Machine::queue_launch(Stream& stream, const void* stub, u32 blocks, u32 threads,
                           std::size_t shared_bytes, void** arguments) {
  const std::scoped_lock lock(mutex_);
  ++launches_by_card_[stream.card];
  if (++launches_ > static_cast<u64>(setting("PTX_LAST_LAUNCH", -1))) return stream.queue.push_back({[] {}});
  const Kernel& kernel = kernel_of(stub);
  std::vector<std::byte> parameters(kernel.parameter_bytes);
  for (const Parameter& parameter : kernel.parameters)
    std::memcpy(&parameters[parameter.offset], *arguments++, parameter.bytes);
  const std::string name = short_name(kernel.name);
  const char* const broken = std::getenv("PTX_DOUBLED_STRIDE");
  const bool doubles_stride = broken != nullptr && name == broken;
  stream.queue.push_back(
      {[=, this, &kernel, card = stream.card, &counts = counts_[name]]() mutable {
         run({kernel, blocks, threads, shared_bytes, parameters, card, memory_, counts, doubles_stride});
       },
       true});
  const auto has_kernel = [&](const Stream& each) {
    return each.card == stream.card && std::ranges::any_of(each.queue, &Stream::Work::is_kernel);
  };
  most_streams_at_once_ =
      std::max<u64>(most_streams_at_once_, static_cast<u64>(std::ranges::count_if(streams_, has_kernel)));
}

void Machine::queue_copy(Stream& stream, void* to, const void* from, std::size_t bytes, bool to_card) {
  const std::scoped_lock lock(mutex_);
  const auto* const on_host = static_cast<const std::byte*>(to_card ? from : to);
  auto pinned = pinned_.upper_bound(on_host);
  if (pinned == pinned_.begin() ||
      on_host + bytes > std::prev(pinned)->first + std::prev(pinned)->second.size())
    throw Fault("a copy with pageable memory, which would spin on a core");
  (to_card ? bytes_to_card_ : bytes_from_card_) += bytes;
  stream.queue.push_back({[=, this, card = stream.card] {
    std::byte* const on_card = memory_.at(card, reinterpret_cast<u64>(to_card ? to : from), bytes);
    std::memcpy(to_card ? on_card : to, to_card ? from : on_card, bytes);
  }});
}

void Machine::queue_fill(Stream& stream, u64 address, int value, std::size_t bytes, std::size_t rows,
                         std::size_t pitch) {
  if (bytes > pitch) throw Fault("rows that overlap");
  const std::scoped_lock lock(mutex_);
  bytes_cleared_ += bytes * rows;
  stream.queue.push_back({[=, this, card = stream.card] {
    for (std::size_t row = 0; row < rows; ++row)
      std::memset(memory_.at(card, address + row * pitch, bytes), value, bytes);
  }});
}

bool Machine::has_failed(int card) {
  const std::scoped_lock lock(mutex_);
  const auto launches = launches_by_card_.find(0);
  return card == 0 && launches != launches_by_card_.end() &&
         launches->second >= static_cast<u64>(setting("PTX_FAILING_LAUNCH", -1));
}

float Machine::milliseconds_shown() {
  const std::scoped_lock lock(mutex_);
  const bool slow = static_cast<long long>(launches_) == setting("PTX_SLOW_LAUNCH", 0);
  return slow ? 1e4F : static_cast<float>(setting("PTX_MILLISECONDS", 20));
}

void Machine::write_profile() {
  const char* const path = std::getenv("PTX_PROFILE");
  if (path == nullptr) return;
  const std::scoped_lock running(running_);
  const std::scoped_lock lock(mutex_);
  nlohmann::json profile{{"opened_cards", opened_},
                         {"allocations", allocations_},
                         {"waits", waits_},
                         {"bytes_to_card", bytes_to_card_},
                         {"bytes_from_card", bytes_from_card_},
                         {"bytes_cleared", bytes_cleared_},
                         {"most_streams_at_once", most_streams_at_once_},
                         {"launches_by_card", nlohmann::json::object()},
                         {"kernels", nlohmann::json::object()}};
  for (const auto& [card, launches] : launches_by_card_)
    profile["launches_by_card"][std::to_string(card)] = launches;
  for (const auto& [name, of] : counts_) {
    profile["kernels"][name] = {{"launches", of.launches},
                                {"blocks", of.blocks},
                                {"most_blocks", of.most_blocks},
                                {"warp_instructions", of.warp_instructions},
                                {"lane_instructions", of.lane_instructions},
                                {"global_sectors", of.global_sectors},
                                {"shared_requests", of.shared_requests},
                                {"shared_wavefronts", of.shared_wavefronts},
                                {"serial_atomics", of.serial_atomics}};
  }
  std::ofstream(path) << profile << "\n";
}

}  // namespace ptx
