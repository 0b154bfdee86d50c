# The real program with its kernels' PTX on an interpreter, in place of a card: gfra-ptx.

function(gfra_ptx_of target)
  add_library(${target} OBJECT ${ARGN})
  set_target_properties(${target} PROPERTIES CUDA_PTX_COMPILATION ON CUDA_ARCHITECTURES 75-virtual)
  target_compile_options(${target} PRIVATE --fmad=false)
  target_link_libraries(${target} PRIVATE gfra_options)
  add_custom_target(${target}_files DEPENDS $<TARGET_OBJECTS:${target}>)
endfunction()
gfra_ptx_of(kernels_ptx ${PROJECT_SOURCE_DIR}/kernels/cuda/simulate.cu ${PROJECT_SOURCE_DIR}/kernels/cuda/train.cu
            ${PROJECT_SOURCE_DIR}/kernels/cuda/steer.cu ${PROJECT_SOURCE_DIR}/kernels/cuda/retransmit.cu)
gfra_ptx_of(broken_ptx broken_kernels.cu)

add_library(ptx_interpreter STATIC arithmetic.cpp collectives.cpp control_flow.cpp memory.cpp memory_access.cpp parser.cpp warp.cpp)
target_compile_options(ptx_interpreter PRIVATE -O2)
target_link_libraries(ptx_interpreter PUBLIC gfra_options)

# Its definitions come before those of the static CUDA runtime, so nothing of that is linked.
add_library(ptx_runtime OBJECT machine.cpp runtime.cpp)
target_compile_definitions(ptx_runtime PRIVATE GFRA_PTX_FILES="$<JOIN:$<TARGET_OBJECTS:kernels_ptx>,:>")
target_include_directories(ptx_runtime SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
target_compile_options(ptx_runtime PRIVATE -O1)
target_link_libraries(ptx_runtime PUBLIC ptx_interpreter PRIVATE nlohmann_json::nlohmann_json)

add_executable(gfra_ptx ${PROJECT_SOURCE_DIR}/host/cli/main.cpp)
add_dependencies(gfra_ptx kernels_ptx_files)
target_link_libraries(gfra_ptx PRIVATE ptx_runtime gfra_commands)
set_target_properties(gfra_ptx PROPERTIES OUTPUT_NAME gfra-ptx RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} BUILD_RPATH $ORIGIN)

add_executable(ptx_tests interpreter_test.cpp faults_test.cpp)
target_compile_definitions(ptx_tests PRIVATE GFRA_BROKEN_PTX="$<TARGET_OBJECTS:broken_ptx>" GFRA_TESTS_DIR="${PROJECT_SOURCE_DIR}/tests")
target_include_directories(ptx_tests SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
target_compile_options(ptx_tests PRIVATE -O0)
target_link_libraries(ptx_tests PRIVATE ptx_runtime cuda_tests gfra_core GTest::gmock_main)
add_dependencies(ptx_tests kernels_ptx_files broken_ptx_files)
gtest_discover_tests(ptx_tests TEST_PREFIX ptx.)

# For the kit's rehearsal.
add_executable(ptx_gpu_tests EXCLUDE_FROM_ALL $<TARGET_OBJECTS:cuda_tests>)
target_link_libraries(ptx_gpu_tests PRIVATE ptx_runtime gfra_core GTest::gtest_main)
set_target_properties(ptx_gpu_tests PROPERTIES BUILD_RPATH $ORIGIN)
add_dependencies(ptx_gpu_tests kernels_ptx_files)

foreach(name program scheduling)
  add_test(NAME ptx.${name} COMMAND Python3::Interpreter -B -m unittest -v test_${name} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(ptx.${name} PROPERTIES LABELS slow COST 100 TIMEOUT 900 ENVIRONMENT "GFRA_PTX=$<TARGET_FILE:gfra_ptx>;NVCC=${CMAKE_CUDA_COMPILER}")
endforeach()
