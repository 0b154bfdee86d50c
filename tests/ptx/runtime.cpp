// Stands in for the CUDA runtime: a program that is linked with this runs its kernels on the interpreter.
//
// The environment describes the machine, and puts faults in it:
//   PTX_CARDS        how many cards there are (1)
//   PTX_BUSY_CARD    one that another process has taken
//   PTX_FREE_BYTES   the memory of each card
//   PTX_SLOW_LAUNCH  which launch, counting from 1, seems to take ten seconds
//   PTX_FAILING_LAUNCH  the launch on card 0, counting from 1, from which on that card fails
//   PTX_PROFILE      a file to write the counts to, as JSON

#include <cuda_runtime_api.h>
#include <cxxabi.h>

#include <cstdio>
#include <cstring>
#include <deque>
#include <fstream>
#include <mutex>
#include <sstream>
#include <tuple>
#include <utility>

#include "tests/ptx/launch.hpp"

namespace ptx {
namespace {

long long setting(const char* name, long long otherwise) {
  const char* const text = std::getenv(name);
  return text == nullptr ? otherwise : std::stoll(text);
}

/// As in "simulate_frames". The kernel that works in either memory is counted apart for each.
std::string short_name(const std::string& mangled) {
  char* const text = abi::__cxa_demangle(mangled.c_str(), nullptr, nullptr, nullptr);
  std::string name = text != nullptr ? text : mangled;
  std::free(text);
  const bool in_global_memory = name.find("Memory)1>") != std::string::npos;
  name.resize(std::min(name.find_first_of("(<"), name.size()));
  return name.substr(name.rfind(':') + 1) + (in_global_memory ? "_in_global_memory" : "");
}

struct Machine {
  std::mutex mutex;
  std::map<const void*, std::string> names;  ///< By the host's stub for each kernel.
  std::map<std::string, Kernel> kernels;
  GlobalMemory memory;
  std::deque<int> queues;  ///< The card of each stream and each event.
  std::map<std::string, Counts> counts;
  u64 launches = 0;
  std::map<int, u64> launches_by_card;
  u64 allocations = 0;
  u64 bytes_to_card = 0;
  u64 bytes_from_card = 0;

  const Kernel& kernel(const void* stub) {
    if (!kernels.empty()) return kernels.at(names.at(stub));
    std::istringstream paths(GFRA_PTX_FILES);
    for (std::string path; std::getline(paths, path, ':');) {
      for (Kernel& parsed : parse_module((std::ostringstream() << std::ifstream(path).rdbuf()).str())) {
        counts[short_name(parsed.name)];
        kernels[parsed.name] = std::move(parsed);
      }
    }
    return kernels.at(names.at(stub));
  }

  ~Machine() {
    const char* const path = std::getenv("PTX_PROFILE");
    if (path == nullptr) return;
    std::ofstream file(path);
    file << R"({"bytes_to_card": )" << bytes_to_card << R"(, "bytes_from_card": )" << bytes_from_card
         << R"(, "allocations": )" << allocations << R"(, "launches_by_card": {)";
    for (const char* comma = ""; const auto& [card, count] : launches_by_card)
      file << std::exchange(comma, ", ") << '"' << card << R"(": )" << count;
    file << R"(}, "kernels": {)";
    for (const char* comma = ""; const auto& [name, of] : counts) {
      file << std::exchange(comma, ", ") << '"' << name << R"(": {"launches": )" << of.launches
           << R"(, "blocks": )" << of.blocks << R"(, "warp_instructions": )" << of.warp_instructions
           << R"(, "lane_instructions": )" << of.lane_instructions << R"(, "global_sectors": )"
           << of.global_sectors << R"(, "shared_requests": )" << of.shared_requests
           << R"(, "shared_wavefronts": )" << of.shared_wavefronts << R"(, "serial_atomics": )"
           << of.serial_atomics << "}";
    }
    file << "}}\n";
  }
};

Machine& machine() {
  static Machine only;
  return only;
}

thread_local int current_card = 0;
thread_local cudaError_t last_error = cudaSuccess;  ///< As in CUDA, it stays until it is asked for.

struct Configuration {
  dim3 grid;
  dim3 block;
  std::size_t shared_bytes;
  void* stream;
};
thread_local Configuration configuration;

/// Does one call at a time. A fault ends the process, so that no handler in the program can hide it.
cudaError_t call(const auto& action) {
  const std::scoped_lock lock(machine().mutex);
  try {
    action(machine());
  } catch (const std::exception& fault) {
    static_cast<void>(std::fprintf(stderr, "PTX fault: %s\n", fault.what()));
    std::_Exit(70);
  }
  return cudaSuccess;
}

void check_card(const void* stream_or_event) {
  if (stream_or_event == nullptr) throw Fault("work on the default stream, which would wait for all others");
  if (*static_cast<const int*>(stream_or_event) != current_card)
    throw Fault("a stream or an event of another card");
}

template <class Handle>
cudaError_t create(Handle* handle) {
  return call(
      [&](Machine& on) { *handle = reinterpret_cast<Handle>(&on.queues.emplace_back(current_card)); });
}

/// As on a real card, a failure lasts: nothing more can be launched or fetched.
bool has_failed() {
  const std::scoped_lock lock(machine().mutex);
  return current_card == 0 &&
         machine().launches_by_card[0] >= static_cast<u64>(setting("PTX_FAILING_LAUNCH", -1));
}

std::size_t free_bytes() {
  const auto all = static_cast<std::size_t>(setting("PTX_FREE_BYTES", 8LL << 30));
  const std::scoped_lock lock(machine().mutex);
  return all - std::min(all, machine().memory.bytes_in_use(current_card));
}

}  // namespace
}  // namespace ptx

using namespace ptx;  // NOLINT(google-build-using-namespace)

// NOLINTBEGIN(bugprone-reserved-identifier,performance-no-int-to-ptr,misc-unused-parameters): CUDA's own
// names.
extern "C" {

void** __cudaRegisterFatBinary(void*) {
  static void* handle = &machine();
  return &handle;
}
void __cudaRegisterFatBinaryEnd(void**) {}
void __cudaUnregisterFatBinary(void**) {}
void __cudaRegisterVar() {}
char __cudaInitModule(void**) { return 1; }
void __cudaRegisterFunction(void**, const char* stub, char*, const char* name) {
  machine().names[stub] = name;
}
unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block, std::size_t shared_bytes, void* stream) {
  configuration = {grid, block, shared_bytes, stream};
  return 0;
}
cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* block, std::size_t* shared_bytes, void** stream) {
  std::tie(*grid, *block, *shared_bytes, *stream) =
      std::tie(configuration.grid, configuration.block, configuration.shared_bytes, configuration.stream);
  return cudaSuccess;
}
cudaError_t __cudaGetKernel(const void** kernel, const void* stub) {
  *kernel = stub;
  return cudaSuccess;
}
cudaError_t __cudaLaunchKernel(const void* stub, dim3 grid, dim3 block, void** arguments,
                               std::size_t shared_bytes, cudaStream_t stream) {
  call([&](Machine& on) { ++on.launches_by_card[current_card]; });
  if (has_failed()) return last_error = cudaErrorLaunchFailure;
  return call([&](Machine& on) {
    check_card(stream);
    const Kernel& kernel = on.kernel(stub);
    std::vector<std::byte> parameters(kernel.parameter_bytes);
    for (const Parameter& parameter : kernel.parameters)
      std::memcpy(&parameters[parameter.offset], *arguments++, parameter.bytes);
    ++on.launches;
    run({kernel, grid.x, block.x, shared_bytes, parameters, current_card, on.memory,
         on.counts[short_name(kernel.name)]});
  });
}

cudaError_t cudaMalloc(void** pointer, std::size_t bytes) {
  if (bytes > free_bytes()) return last_error = cudaErrorMemoryAllocation;
  return call([&](Machine& on) {
    ++on.allocations;
    *pointer = reinterpret_cast<void*>(on.memory.allocate(current_card, bytes));
  });
}
cudaError_t cudaFree(void* pointer) {
  return pointer == nullptr ? cudaSuccess
                            : call([&](Machine& on) { on.memory.release(reinterpret_cast<u64>(pointer)); });
}
cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  *free = *total = free_bytes();
  return cudaSuccess;
}
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  if (has_failed()) return last_error = cudaErrorLaunchFailure;
  return call([&](Machine& on) {
    check_card(stream);
    const bool up = kind == cudaMemcpyHostToDevice;
    std::byte* const on_card = on.memory.at(current_card, reinterpret_cast<u64>(up ? to : from), bytes);
    std::memcpy(up ? on_card : to, up ? from : on_card, bytes);
    (up ? on.bytes_to_card : on.bytes_from_card) += bytes;
  });
}
cudaError_t cudaMemsetAsync(void* to, int value, std::size_t bytes, cudaStream_t stream) {
  return call([&](Machine& on) {
    check_card(stream);
    std::memset(on.memory.at(current_card, reinterpret_cast<u64>(to), bytes), value, bytes);
  });
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = CUDART_VERSION;
  return cudaSuccess;
}
cudaError_t cudaGetDeviceCount(int* count) {
  *count = static_cast<int>(setting("PTX_CARDS", 1));
  return cudaSuccess;
}
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int card) {
  static_cast<void>(std::snprintf(properties->name, sizeof properties->name, "PTX interpreter %d", card));
  properties->major = 7;
  properties->minor = 5;
  properties->multiProcessorCount = 2;
  return cudaSuccess;
}
cudaError_t cudaSetDevice(int card) {
  if (card == setting("PTX_BUSY_CARD", -1)) return last_error = cudaErrorDevicesUnavailable;
  current_card = card;
  return cudaSuccess;
}
cudaError_t cudaGetDevice(int* card) {
  *card = current_card;
  return cudaSuccess;
}
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes*, const void*) { return cudaSuccess; }
cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, const void*, int, std::size_t) {
  *blocks = 2;
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned) { return create(stream); }
cudaError_t cudaStreamSynchronize(cudaStream_t) { return cudaSuccess; }
cudaError_t cudaStreamDestroy(cudaStream_t) { return cudaSuccess; }
cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned) { return create(event); }
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return call([&](Machine&) {
    check_card(event);
    check_card(stream);
  });
}
cudaError_t cudaEventSynchronize(cudaEvent_t) { return cudaSuccess; }
cudaError_t cudaEventDestroy(cudaEvent_t) { return cudaSuccess; }
cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t, cudaEvent_t) {
  return call([&](Machine& on) {
    *milliseconds = static_cast<long long>(on.launches) == setting("PTX_SLOW_LAUNCH", 0) ? 1e4F : 20;
  });
}

cudaError_t cudaGetLastError() { return std::exchange(last_error, cudaSuccess); }
cudaError_t cudaPeekAtLastError() { return last_error; }
const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaErrorDevicesUnavailable ? "the card is busy"
         : error == cudaErrorMemoryAllocation ? "out of memory"
         : error == cudaErrorLaunchFailure    ? "unspecified launch failure"
                                              : "error";
}
const char* cudaGetErrorName(cudaError_t error) { return cudaGetErrorString(error); }
}
// NOLINTEND(bugprone-reserved-identifier,performance-no-int-to-ptr,misc-unused-parameters)
