# What scripts/gpu-kit packs beside the program and the GPU tests.
add_executable(gpu_report EXCLUDE_FROM_ALL jobs.cpp main.cpp report.cpp timed_process.cpp)
target_compile_options(gpu_report PRIVATE -O0)
target_link_libraries(gpu_report PRIVATE gfra_options fmt::fmt nlohmann_json::nlohmann_json)
set_target_properties(gpu_report PROPERTIES BUILD_RPATH $ORIGIN UNITY_BUILD ${GFRA_UNITY})

add_test(NAME kit.report COMMAND Python3::Interpreter -B -m unittest -v test_report WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(kit.report PROPERTIES LABELS slow ENVIRONMENT GFRA_GPU_REPORT=$<TARGET_FILE:gpu_report>)
add_dependencies(slow_test_programs gpu_report)
