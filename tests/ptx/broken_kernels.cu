// Kernels that are wrong or wasteful on purpose, to show that the interpreter notices.

extern "C" __global__ void copy(unsigned* to, const unsigned* from) { to[threadIdx.x] = from[threadIdx.x]; }

extern "C" __global__ void overrun_shared(unsigned* to, const unsigned* from) {
  __shared__ unsigned words[8];
  words[threadIdx.x] = *from;
  __syncthreads();
  *to = words[*from % 8];
}

extern "C" __global__ void barrier_for_some_lanes(unsigned* to, const unsigned* from) {
  for (unsigned turn = 0; turn < threadIdx.x; ++turn) {
    to[turn] = from[turn];
    __syncthreads();
  }
}

extern "C" __global__ void barrier_for_one_warp(unsigned* to, const unsigned* from) {
  if (threadIdx.x < 32) __syncthreads();
  *to = *from;
}

extern "C" __global__ void shuffle_without_all_lanes(unsigned* to, const unsigned* from) {
  if (threadIdx.x % 2 == 0) *to = __shfl_down_sync(~0U, *from, 2);
}

extern "C" __global__ void copy_through_local_memory(unsigned* to, const unsigned* from) {
  volatile unsigned words[8];
  const unsigned word = from[threadIdx.x];
  words[word % 8] = word;
  to[threadIdx.x] = words[(word >> 8) % 8];
}
