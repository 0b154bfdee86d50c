# Decides whether to build the CUDA back end, and for which cards. Sets GFRA_HAS_CUDA.

set(GFRA_HAS_CUDA OFF)
if(GFRA_CUDA)
  find_package(CUDAToolkit 12.0 QUIET)
endif()
if(NOT GFRA_CUDA OR NOT CUDAToolkit_FOUND OR NOT CUDAToolkit_NVCC_EXECUTABLE)
  return()
endif()
if(NOT DEFINED CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
endif()

# The last of each list also leaves PTX, for later cards.
set(architectures 75-real 80-real 86-real 89-real 90)
if(CUDAToolkit_VERSION VERSION_GREATER_EQUAL 12.8)
  set(architectures 75-real 80-real 86-real 89-real 90-real 100-real 120)
endif()
if(GFRA_THIS_MACHINE_ONLY)
  execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader OUTPUT_VARIABLE cards ERROR_QUIET)
  string(REGEX MATCHALL "[0-9]+\\.[0-9]" architectures "${cards}")
  if(NOT architectures)
    message(STATUS "gfra: this machine has no NVIDIA card, so CUDA is left out; scripts/build includes it")
    return()
  endif()
  list(TRANSFORM architectures REPLACE "\\." "")
  list(REMOVE_DUPLICATES architectures)
endif()

# nvcc refuses host compilers that are newer than it is, and cards that are older. enable_language would
# make that fatal, so it is tried here first.
list(GET architectures 0 first)
string(REGEX MATCH "[0-9]+" first ${first})
set(trial ${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/gfra_trial.cu)
file(WRITE ${trial} "#include <span>\n__global__ void kernel() {}\n")
set(host_compiler "")
if(CMAKE_CUDA_HOST_COMPILER OR DEFINED ENV{CUDAHOSTCXX})
  set(host_compiler -ccbin=${CMAKE_CUDA_HOST_COMPILER})
  if(DEFINED ENV{CUDAHOSTCXX})
    set(host_compiler -ccbin=$ENV{CUDAHOSTCXX})
  endif()
endif()
separate_arguments(user_flags UNIX_COMMAND "${CMAKE_CUDA_FLAGS} $ENV{CUDAFLAGS}")
execute_process(COMMAND ${CMAKE_CUDA_COMPILER} ${host_compiler} ${user_flags} -std=c++20 -arch=sm_${first} -c ${trial} -o ${trial}.o
                RESULT_VARIABLE status OUTPUT_VARIABLE said ERROR_VARIABLE said)
if(NOT status EQUAL 0)
  message(WARNING "gfra: going on without CUDA, because ${CMAKE_CUDA_COMPILER} cannot compile a C++20 kernel for "
                  "sm_${first}. If it refuses the host compiler, name another with -DCMAKE_CUDA_HOST_COMPILER. It said:\n${said}")
  return()
endif()
set(GFRA_HAS_CUDA ON)

# The user's own choice stands. Ours follows the options from one run of CMake to the next.
if(NOT DEFINED ENV{CUDAARCHS} AND (NOT DEFINED CMAKE_CUDA_ARCHITECTURES OR CMAKE_CUDA_ARCHITECTURES STREQUAL GFRA_OWN_ARCHITECTURES))
  set(CMAKE_CUDA_ARCHITECTURES ${architectures} CACHE STRING "GPU architectures" FORCE)
  set(GFRA_OWN_ARCHITECTURES "${architectures}" CACHE INTERNAL "")
endif()
