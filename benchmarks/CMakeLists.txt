find_package(benchmark REQUIRED)
find_package(OpenMP QUIET COMPONENTS CXX)

# The baseline gets every advantage that gfra denies itself.
foreach(baseline plain plain_access plain_queue)
  add_executable(${baseline} EXCLUDE_FROM_ALL ${baseline}.cpp)
  target_include_directories(${baseline} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(${baseline} PRIVATE -O3 -march=native -ffast-math)
  target_link_libraries(${baseline} PRIVATE $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)
endforeach()

add_executable(gfra_benchmark EXCLUDE_FROM_ALL simulation.cpp receivers.cpp retries.cpp methods.cpp host_time.cpp files.cpp)
target_compile_definitions(gfra_benchmark PRIVATE GFRA_PLAIN="$<TARGET_FILE:plain>" GFRA_PLAIN_ACCESS="$<TARGET_FILE:plain_access>"
                           GFRA_PLAIN_QUEUE="$<TARGET_FILE:plain_queue>"
                           GFRA_PROGRAM="$<TARGET_FILE:gfra_program>" GFRA_CASES="${PROJECT_SOURCE_DIR}/tests/cases")
target_link_libraries(gfra_benchmark PRIVATE gfra_commands benchmark::benchmark_main TBB::tbb)
add_dependencies(gfra_benchmark plain plain_access plain_queue gfra_program)

if(GFRA_HAS_MPI)
  add_executable(hand_out EXCLUDE_FROM_ALL hand_out.cpp)
  target_link_libraries(hand_out PRIVATE gfra_commands)
  set_target_properties(hand_out PROPERTIES BUILD_RPATH ${PROJECT_BINARY_DIR})
  target_compile_definitions(gfra_benchmark PRIVATE GFRA_HAND_OUT="$<TARGET_FILE:hand_out>")
  add_dependencies(gfra_benchmark hand_out)
endif()
