# The targets "package" (a .deb) and "package_source" (a .tar.gz).

set(CPACK_PACKAGE_NAME parric)
set(CPACK_PACKAGE_VENDOR "The Parric maintainers")
set(CPACK_PACKAGE_CONTACT "${CPACK_PACKAGE_VENDOR}")
set(CPACK_PACKAGE_DESCRIPTION "The program parric, and the library libparric with its header and package files.")
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)

set(CPACK_GENERATOR DEB)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
if(NOT PETSC_DIR)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS mpi-default-bin)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libpetsc-real-dev, libslepc-real-dev") # to compile against parric.h
endif()

set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME "parric-${PROJECT_VERSION}")
# The patterns are matched against absolute paths, so they are anchored at the project's own folders.
string(REGEX REPLACE "[][.*+?^$()|\\]" "\\\\\\0" source_pattern "${PROJECT_SOURCE_DIR}")
string(REGEX REPLACE "[][.*+?^$()|\\]" "\\\\\\0" binary_pattern "${PROJECT_BINARY_DIR}")
set(CPACK_SOURCE_IGNORE_FILES "^${source_pattern}/(build[^/]*|dist|\\.git|\\.[a-z]+_cache)(/|$)" "^${binary_pattern}(/|$)" "/__pycache__(/|$)")

include(CPack)
