cmake_minimum_required(VERSION 3.22)
project(gfra VERSION 1.3.0 LANGUAGES CXX
        DESCRIPTION "Slots and powers for grant-free random access")

option(GFRA_CUDA "Build the CUDA back end, if the toolkit is found" ON)
option(GFRA_THIS_MACHINE_ONLY "Build CUDA only for the cards that this machine has, if any" OFF)
option(GFRA_ALL_CARDS "Build machine code for every card, and not just for this machine's and the oldest, with PTX" ON)
option(GFRA_MPI "Build the MPI module, if MPI is found" ON)
option(GFRA_PYTHON "Build the Python package, for a Python that has nanobind" OFF)
option(GFRA_TESTS "Build the tests and the benchmark" OFF)
option(GFRA_FUZZ "Build the fuzzer, as scripts/fuzz does" OFF)
option(GFRA_WERROR "Treat warnings as errors" OFF)
option(GFRA_UNITY "Compile folders as single units, which is much quicker from scratch and slower after a small change" ON)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
include(GNUInstallDirs)

include(cmake/dependencies.cmake)

# What every file of ours is compiled with. One seed gives the same bits everywhere only if the
# compiler neither fuses a multiply with an add by itself nor reorders a sum.
add_library(gfra_options INTERFACE)
target_include_directories(gfra_options INTERFACE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(gfra_options INTERFACE $<$<BOOL:${GFRA_TESTS}>:GFRA_CONTRACTS>)
set(GFRA_CXX_FLAGS -fno-fast-math -ffp-contract=off -fno-math-errno -Wall -Wextra -Wpedantic -Wconversion -Wshadow)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  list(APPEND GFRA_CXX_FLAGS -Wno-restrict)  # GCC 12 sees an overlap in every "text" + std::string.
endif()
if(GFRA_WERROR)
  list(APPEND GFRA_CXX_FLAGS -Werror)
endif()
target_compile_options(gfra_options INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:${GFRA_CXX_FLAGS}>")

set(GFRA_LARGE_HEADERS <algorithm> <chrono> <complex> <filesystem> <functional> <map> <mutex> <numeric> <optional> <span>
                       <fmt/ranges.h> <nlohmann/json.hpp>)

add_subdirectory(kernels)
add_subdirectory(host)

if(GFRA_PYTHON)
  add_subdirectory(python)
endif()
if(PROJECT_IS_TOP_LEVEL AND NOT SKBUILD)
  include(cmake/install.cmake)
endif()
if(GFRA_FUZZ)
  add_executable(fuzz_readers tests/fuzz/fuzz_readers.cpp)
  target_link_libraries(fuzz_readers PRIVATE gfra_commands -fsanitize=fuzzer)
endif()
if(GFRA_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(benchmarks)
endif()
