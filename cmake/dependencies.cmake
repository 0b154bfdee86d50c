# Finds the libraries, and the two things that are optional: CUDA and MPI.

# All that are missing are named at once, in one line.
set(gfra_missing_packages "")
macro(gfra_missing package)
  list(APPEND gfra_missing_packages ${package})
endmacro()
function(gfra_stop_if_any_are_missing)
  if(gfra_missing_packages)
    list(JOIN gfra_missing_packages " " names)
    # The space at its start keeps CMake from breaking the line.
    message(FATAL_ERROR " gfra: a system library is missing; on Debian or Ubuntu, run: sudo apt-get install ${names}\n"
                        " With no root, build in the conda environment of environment.yml: see docs/installing.md")
  endif()
endfunction()

macro(gfra_find_package name package)
  find_package(${name} QUIET)
  if(NOT ${name}_FOUND)
    gfra_missing(${package})
  endif()
endmacro()
macro(gfra_find_header prefix header package)
  find_path(${prefix}_INCLUDE_DIR ${header})
  if(NOT ${prefix}_INCLUDE_DIR)
    gfra_missing(${package})
  endif()
endmacro()

# In gfra's conda environment the libraries are all its own, and an installed program has to find them there.
set(GFRA_IN_CONDA OFF)
if(EXISTS "$ENV{CONDA_PREFIX}/include/hwy/highway.h")
  set(GFRA_IN_CONDA ON)
  list(APPEND CMAKE_PREFIX_PATH $ENV{CONDA_PREFIX})
  set(CMAKE_IGNORE_PREFIX_PATH / /usr /usr/local)
  set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
endif()

find_package(Threads REQUIRED)
find_package(Iconv REQUIRED)  # It is part of the C library, but conda has its own.
gfra_find_package(TBB libtbb-dev)
gfra_find_package(hwy libhwy-dev)
gfra_find_package(fmt libfmt-dev)
gfra_find_package(ZLIB zlib1g-dev)
gfra_find_package(nlohmann_json nlohmann-json3-dev)
gfra_find_package(date libhowardhinnant-date-dev)
gfra_find_header(TOMLPLUSPLUS toml++/toml.h libtomlplusplus-dev)
gfra_find_header(CXXOPTS cxxopts.hpp libcxxopts-dev)
gfra_find_header(BOOST_MATH boost/math/special_functions/gamma.hpp libboost-dev)
gfra_find_header(MATIO matio.h libmatio-dev)
gfra_find_header(ARCHIVE archive_entry.h libarchive-dev)
gfra_find_header(UTF8PROC utf8proc.h libutf8proc-dev)
gfra_stop_if_any_are_missing()

find_library(UTF8PROC_LIBRARY utf8proc REQUIRED)
find_path(ZONE_FOLDER Europe/Paris PATH_SUFFIXES share/zoneinfo)

# matio and libarchive are loaded when a file needs them, so the build takes only their headers and their names.
function(gfra_name_loaded_library prefix library)
  find_library(${prefix}_LIBRARY ${library} REQUIRED)
  file(REAL_PATH ${${prefix}_LIBRARY} real_file)
  string(REGEX MATCH "lib${library}\\.so(\\.[0-9]+)?" name ${real_file})
  set(${prefix}_NAME ${name} PARENT_SCOPE)
endfunction()
gfra_name_loaded_library(MATIO matio)
gfra_name_loaded_library(ARCHIVE archive)

# There, an MPI from outside is taken only if it is named.
if(GFRA_MPI AND (NOT GFRA_IN_CONDA OR EXISTS $ENV{CONDA_PREFIX}/include/mpi.h OR MPI_HOME OR DEFINED ENV{MPI_HOME} OR MPI_CXX_COMPILER))
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI QUIET COMPONENTS CXX)
endif()
set(GFRA_HAS_MPI OFF)
if(GFRA_MPI AND MPI_CXX_FOUND)
  set(GFRA_HAS_MPI ON)
endif()

include(${CMAKE_CURRENT_LIST_DIR}/cuda.cmake)
if(GFRA_HAS_CUDA)
  enable_language(CUDA)
  # CMake before 3.25.2 does not know how to ask nvcc for C++20.
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA_STANDARD 20)
  set(CMAKE_CUDA_VISIBILITY_PRESET hidden)
endif()

message(STATUS "gfra: CUDA ${GFRA_HAS_CUDA}, MPI ${GFRA_HAS_MPI}")
