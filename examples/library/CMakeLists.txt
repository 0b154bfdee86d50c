# A separate project that uses gfra: an installed one, or with -DGFRA_GIT_URL=... one that it fetches.
cmake_minimum_required(VERSION 3.22)
project(example CXX)

if(GFRA_GIT_URL)
  set(GFRA_GIT_TAG main CACHE STRING "The commit of gfra to fetch")
  include(FetchContent)
  FetchContent_Declare(gfra GIT_REPOSITORY ${GFRA_GIT_URL} GIT_TAG ${GFRA_GIT_TAG})
  FetchContent_MakeAvailable(gfra)
else()
  find_package(gfra 1.0 REQUIRED)
endif()

add_executable(example example.cpp)
target_link_libraries(example PRIVATE gfra::gfra)
