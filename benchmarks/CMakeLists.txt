find_package(benchmark REQUIRED)
find_package(OpenMP QUIET COMPONENTS CXX)

# The baseline gets every advantage that gfra denies itself.
add_executable(plain EXCLUDE_FROM_ALL plain.cpp)
target_compile_options(plain PRIVATE -O3 -march=native -ffast-math)
target_link_libraries(plain PRIVATE $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)

add_executable(gfra_benchmark EXCLUDE_FROM_ALL benchmark.cpp)
target_compile_definitions(gfra_benchmark PRIVATE GFRA_PLAIN="$<TARGET_FILE:plain>")
target_link_libraries(gfra_benchmark PRIVATE gfra_commands benchmark::benchmark TBB::tbb)
add_dependencies(gfra_benchmark plain)
