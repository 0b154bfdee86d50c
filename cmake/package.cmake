# Read by CPack once for each kind of package. The .deb depends on libraries; the tarball bundles them.
if(CPACK_GENERATOR STREQUAL TGZ)
  set(CPACK_ARCHIVE_COMPONENT_INSTALL ON)
  set(CPACK_COMPONENTS_ALL gfra bundled)
endif()
