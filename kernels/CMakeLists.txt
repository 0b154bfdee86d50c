add_library(gfra_cpu STATIC cpu/cpu_backend.cpp cpu/loops.cpp cpu/parallel.cpp cpu/runs.cpp cpu/sample_frames.cpp
                            cpu/steered_frames.cpp)
target_link_libraries(gfra_cpu PUBLIC gfra_options PRIVATE hwy::hwy TBB::tbb)
# GCC does not by default interleave the chains of a bundle's vectors on x86, nor unroll the loops of a small matrix.
set_source_files_properties(cpu/loops.cpp PROPERTIES COMPILE_OPTIONS "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure;--param=max-completely-peeled-insns=2000>")
if(GFRA_FUZZ)
  # The fuzzer tries the readers, and instrumenting these loops would take longer than the rest of its build.
  set_property(SOURCE cpu/loops.cpp APPEND PROPERTY COMPILE_OPTIONS -fno-sanitize=all)
endif()

if(NOT GFRA_HAS_CUDA)
  add_library(gfra_cuda STATIC cuda/absent.cpp)
  target_link_libraries(gfra_cuda PUBLIC gfra_options)
  return()
endif()

# The static runtime lets a program start where there is no driver.
add_library(gfra_cuda STATIC cuda/card_guard.cpp cuda/cuda_backend.cpp cuda/train.cu cuda/simulate.cu cuda/retransmit.cu cuda/steer.cu)
set_target_properties(gfra_cuda PROPERTIES CUDA_RUNTIME_LIBRARY None)
target_link_libraries(gfra_cuda PUBLIC gfra_options PRIVATE CUDA::cudart_static)
set(nvcc_flags --fmad=false -Xcompiler=-ffp-contract=off -Xptxas=--warn-on-spills,--warn-on-local-memory-usage
               -Xfatbin=-compress-all)
if(CMAKE_CUDA_COMPILER_VERSION VERSION_LESS 13)
  list(APPEND nvcc_flags -Wno-deprecated-gpu-targets)  # The V100 is wanted, though 13 has dropped it.
endif()
if(GFRA_WERROR)
  list(APPEND nvcc_flags --Werror=all-warnings -Xptxas=--warning-as-error)
endif()
target_compile_options(gfra_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${nvcc_flags}>")
