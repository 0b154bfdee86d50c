# What `cmake --install` lays down, and the packages that CPack makes of it.

include(CMakePackageConfigHelpers)

# Everything finds its libraries relative to itself, so a tree can be unpacked anywhere.
set(private_folder ${CMAKE_INSTALL_LIBDIR}/gfra)
file(RELATIVE_PATH from_program /${CMAKE_INSTALL_BINDIR} /${private_folder})
set_target_properties(gfra_program PROPERTIES INSTALL_RPATH $ORIGIN/${from_program})
set_target_properties(gfra PROPERTIES INSTALL_RPATH $ORIGIN/gfra)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME gfra)
install(TARGETS gfra_program RUNTIME_DEPENDENCY_SET libraries)
install(TARGETS gfra EXPORT gfra_targets)
if(GFRA_HAS_MPI)
  install(TARGETS gfra_mpi LIBRARY DESTINATION ${private_folder})
endif()
install(DIRECTORY include/gfra TYPE INCLUDE)
install(FILES ${PROJECT_BINARY_DIR}/host/gfra.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/host/gfra.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME gfra)
install(FILES README.md LICENSE CITATION.cff TYPE DOC)
install(DIRECTORY docs TYPE DOC)
install(DIRECTORY scenarios DESTINATION ${CMAKE_INSTALL_DATADIR}/gfra)
install(FILES scripts/slurm-array.sbatch scripts/slurm-mpi.sbatch DESTINATION ${CMAKE_INSTALL_DATADIR}/gfra)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/gfra)
install(EXPORT gfra_targets NAMESPACE gfra:: FILE gfraConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(gfraConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/gfraConfigVersion.cmake DESTINATION ${package_folder})

# Only the tarball carries the libraries that a cluster is unlikely to have.
install(RUNTIME_DEPENDENCY_SET libraries DESTINATION ${private_folder} COMPONENT bundled EXCLUDE_FROM_ALL
        PRE_INCLUDE_REGEXES "lib(tbb|hwy|fmt|date-tz)" PRE_EXCLUDE_REGEXES ".*")

set(CPACK_GENERATOR DEB TGZ)
set(CPACK_PACKAGE_CONTACT "The gfra maintainers")
set(CPACK_PROJECT_CONFIG_FILE ${PROJECT_SOURCE_DIR}/cmake/package.cmake)
set(CPACK_STRIP_FILES ON)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_COMPONENT_INCLUDE_TOPLEVEL_DIRECTORY ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gnuplot-nox | gnuplot, libmatio11 | libmatio-dev, libarchive13 | libarchive-dev, tzdata")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS openmpi-bin)
include(CPack)
