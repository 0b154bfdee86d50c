// Stands in for the CUDA runtime: a program that is linked with this runs its kernels on the interpreter.
// machine.hpp says how to describe the cards. Some things that CUDA allows, and that would cost a user time
// or memory, are faults here.

#include <cuda.h>
#include <cuda_runtime_api.h>

#include <cstdio>
#include <tuple>
#include <utility>

#include "tests/ptx/machine.hpp"

namespace ptx {
namespace {

/// A context is its card's number plus one.
thread_local std::uintptr_t context = 0;
thread_local cudaError_t last_error = cudaSuccess;  ///< As in CUDA, it stays until it is asked for.

struct Configuration {
  dim3 grid;
  dim3 block;
  std::size_t shared_bytes;
  void* stream;
};
thread_local Configuration configuration;

int current_card() { return static_cast<int>(context) - 1; }

/// A fault ends the process, so that no handler in the program can hide it.
cudaError_t call(const auto& action) {
  try {
    if (context == 0) throw Fault("a call on a thread that has chosen no card, which would open the first");
    if (machine().has_failed(current_card())) return last_error = cudaErrorLaunchFailure;
    action();
  } catch (const std::exception& fault) {
    static_cast<void>(std::fprintf(stderr, "PTX fault: %s\n", fault.what()));
    std::_Exit(70);
  }
  return cudaSuccess;
}

/// The Stream or the Event behind a handle.
template <class Object>
Object& on_this_card(void* handle) {
  if (handle == nullptr) throw Fault("work on the default stream, which would wait for all others");
  Object& object = *static_cast<Object*>(handle);
  if (object.card != current_card()) throw Fault("a stream or an event of another card");
  return object;
}

CUresult get_context(std::uintptr_t* current) {
  *current = context;
  return CUDA_SUCCESS;
}
CUresult set_context(std::uintptr_t current) {
  context = current;
  return CUDA_SUCCESS;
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
  machine().name_kernel(stub, name);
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
  return call([&] {
    machine().queue_launch(on_this_card<Stream>(stream), stub, grid.x, block.x, shared_bytes, arguments);
  });
}

cudaError_t cudaMalloc(void** pointer, std::size_t bytes) {
  const cudaError_t status =
      call([&] { *pointer = reinterpret_cast<void*>(machine().allocate(current_card(), bytes)); });
  return status == cudaSuccess && *pointer == nullptr ? last_error = cudaErrorMemoryAllocation : status;
}
cudaError_t cudaFree(void* pointer) {
  return call([&] { machine().release(current_card(), reinterpret_cast<u64>(pointer)); });
}
cudaError_t cudaMallocHost(void** pointer, std::size_t bytes) {
  return call([&] { *pointer = machine().pin(bytes); });
}
cudaError_t cudaFreeHost(void* pointer) {
  return call([&] { machine().unpin(pointer); });
}
cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  return call([&] { *free = *total = machine().free_bytes(current_card()); });
}
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return call([&] {
    machine().queue_copy(on_this_card<Stream>(stream), to, from, bytes, kind == cudaMemcpyHostToDevice);
  });
}
cudaError_t cudaMemset2DAsync(void* to, std::size_t pitch, int value, std::size_t bytes, std::size_t rows,
                              cudaStream_t stream) {
  return call([&] {
    machine().queue_fill(on_this_card<Stream>(stream), reinterpret_cast<u64>(to), value, bytes, rows, pitch);
  });
}
cudaError_t cudaMemsetAsync(void* to, int value, std::size_t bytes, cudaStream_t stream) {
  return cudaMemset2DAsync(to, bytes, value, bytes, 1, stream);
}

cudaError_t cudaGetDriverEntryPointByVersion(const char* name, void** function, unsigned, unsigned long long,
                                             cudaDriverEntryPointQueryResult*) {
  *function = nullptr;
  if (std::string_view(name) == "cuCtxGetCurrent") *function = reinterpret_cast<void*>(get_context);
  if (std::string_view(name) == "cuCtxSetCurrent") *function = reinterpret_cast<void*>(set_context);
  return call([] {});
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
  properties->multiProcessorCount = static_cast<int>(setting("PTX_MULTIPROCESSORS", 2));
  properties->maxThreadsPerMultiProcessor = 1024;
  return cudaSuccess;
}
cudaError_t cudaSetDevice(int card) {
  if (card == setting("PTX_BUSY_CARD", -1)) return last_error = cudaErrorDevicesUnavailable;
  machine().open(card);
  context = static_cast<std::uintptr_t>(card) + 1;
  return cudaSuccess;
}
cudaError_t cudaGetDevice(int* card) {
  *card = std::max(current_card(), 0);
  return cudaSuccess;
}
/// Loading a kernel takes memory too.
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes*, const void*) {
  return setting("PTX_FREE_BYTES", 1) == 0 ? last_error = cudaErrorMemoryAllocation : call([] {});
}
cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, const void*, int, std::size_t) {
  return call([&] { *blocks = 2; });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned) {
  return call([&] { *stream = reinterpret_cast<cudaStream_t>(machine().new_stream(current_card())); });
}
cudaError_t cudaStreamSynchronize(cudaStream_t) {
  return call([] { throw Fault("a wait that would spin on a core"); });
}
cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return call([&] { on_this_card<Stream>(stream); });
}
cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  return call([&] {
    *event = reinterpret_cast<cudaEvent_t>(
        machine().new_event(current_card(), (flags & cudaEventBlockingSync) != 0));
  });
}
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return call([&] { machine().record(on_this_card<Event>(event), on_this_card<Stream>(stream)); });
}
cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return call([&] { machine().wait(on_this_card<Event>(event)); });
}
cudaError_t cudaEventDestroy(cudaEvent_t event) {
  return call([&] { on_this_card<Event>(event); });
}
cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t, cudaEvent_t) {
  return call([&] { *milliseconds = machine().milliseconds_shown(); });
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
