file(GLOB scenario_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/scenarios/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${scenario_files})
list(TRANSFORM scenario_files REPLACE "\\.toml$" "")
list(SORT scenario_files)
set(GFRA_BUILT_IN "")
foreach(stem ${scenario_files})
  get_filename_component(name ${stem} NAME)
  file(READ ${stem}.toml text)
  string(APPEND GFRA_BUILT_IN "\n{\"${name}\", R\"toml(${text})toml\"},")
endforeach()
configure_file(scenario/built_in.cpp.in built_in.cpp @ONLY)

# A library of all the sources under some folders. Each file compiles alone; parsing the large headers only
# once keeps that quick.
function(gfra_host_library target)
  add_library(${target} STATIC)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${GFRA_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(folder ${ARGN})
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    list(FILTER sources EXCLUDE REGEX "(main|mpi_transport)\\.cpp$")
    target_sources(${target} PRIVATE ${sources})
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
  if(NOT GFRA_UNITY)
    target_precompile_headers(${target} PRIVATE ${GFRA_LARGE_HEADERS})
  endif()
endfunction()

# What every job is made of, and then sweeps, reports and the command line.
gfra_host_library(gfra_core base formats logs statistics scenario receiver tables runtime estimators objectives evaluate methods jobs)
target_sources(gfra_core PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/built_in.cpp)
target_compile_options(gfra_core PRIVATE $<$<CONFIG:Release>:-O2 -ftree-vectorize>)  # For the rows of Algorithm 1.
target_compile_definitions(gfra_core PUBLIC GFRA_VERSION="${PROJECT_VERSION}")
target_include_directories(gfra_core SYSTEM PRIVATE ${TOMLPLUSPLUS_INCLUDE_DIR} ${BOOST_MATH_INCLUDE_DIR} ${MATIO_INCLUDE_DIR}
                                                    ${ARCHIVE_INCLUDE_DIR} ${UTF8PROC_INCLUDE_DIR})
target_compile_definitions(gfra_core PRIVATE GFRA_MATIO_LIBRARY="${MATIO_NAME}" GFRA_ARCHIVE_LIBRARY="${ARCHIVE_NAME}"
                                             GFRA_ZONE_FOLDER="${ZONE_FOLDER}")
target_link_libraries(gfra_core PUBLIC gfra_cpu fmt::fmt nlohmann_json::nlohmann_json Iconv::Iconv
                                PRIVATE gfra_cuda ZLIB::ZLIB date::date-tz ${UTF8PROC_LIBRARY} ${CMAKE_DL_LIBS})

gfra_host_library(gfra_commands sweep report cli)
target_compile_options(gfra_commands PRIVATE $<$<CONFIG:Release>:-O1>)  # Nothing here is hot.
target_include_directories(gfra_commands SYSTEM PRIVATE ${CXXOPTS_INCLUDE_DIR})
target_link_libraries(gfra_commands PUBLIC gfra_core Threads::Threads PRIVATE ${CMAKE_DL_LIBS})

add_library(gfra SHARED api/gfra.cpp)
add_library(gfra::gfra ALIAS gfra)
target_link_libraries(gfra PRIVATE gfra_commands)
target_compile_options(gfra PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_options(gfra PRIVATE LINKER:--exclude-libs,ALL)
target_compile_features(gfra INTERFACE cxx_std_20)
target_include_directories(gfra INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                          $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(gfra PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_executable(gfra_program cli/main.cpp)
target_link_libraries(gfra_program PRIVATE gfra_commands)
set_target_properties(gfra_program PROPERTIES OUTPUT_NAME gfra RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} BUILD_RPATH $ORIGIN)

set(mpi_module "")
if(GFRA_HAS_MPI)
  add_library(gfra_mpi MODULE sweep/mpi_transport.cpp)
  target_link_libraries(gfra_mpi PRIVATE gfra_options MPI::MPI_CXX)
  set_target_properties(gfra_mpi PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  add_dependencies(gfra_program gfra_mpi)
  set(mpi_module libgfra_mpi.so)
endif()
target_compile_definitions(gfra_commands PRIVATE GFRA_MPI_MODULE="${mpi_module}")

if(NOT PROJECT_IS_TOP_LEVEL)
  set_target_properties(gfra_program PROPERTIES EXCLUDE_FROM_ALL ON)
  return()
endif()

add_executable(gfra_manual_writer cli/manual_main.cpp)
target_link_libraries(gfra_manual_writer PRIVATE gfra_commands)
add_custom_command(OUTPUT gfra.1 gfra.bash COMMAND gfra_manual_writer DEPENDS gfra_manual_writer)
add_custom_target(gfra_manual ALL DEPENDS gfra.1 gfra.bash)
