# What cmake --install copies. The result can be moved as a whole. It stays tied to the PETSc, SLEPc and MPI that
# built it, since no other would work: both package files repeat their paths.

include(CMakePackageConfigHelpers)
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/Parric")

file(RELATIVE_PATH bin_to_lib "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
if(APPLE)
  set(origin "@loader_path")
else()
  set(origin "$ORIGIN")
endif()
set_property(TARGET parric_cli APPEND PROPERTY INSTALL_RPATH "${origin}/${bin_to_lib}")
set_target_properties(parric parric_cli PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
set_target_properties(parric_cli PROPERTIES EXPORT_NAME program)
add_executable(Parric::program ALIAS parric_cli)

install(TARGETS parric parric_petsc parric_cli EXPORT Parric INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(FILES include/parric.h TYPE INCLUDE)
install(DIRECTORY configs DESTINATION "${CMAKE_INSTALL_DATADIR}/parric")
install(DIRECTORY docs DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/parric")
install(FILES README.md DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/parric")

# ---- find_package(Parric) ----

install(EXPORT Parric NAMESPACE Parric:: FILE ParricTargets.cmake DESTINATION "${package_dir}")
write_basic_package_version_file(ParricConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/ParricConfig.cmake "${PROJECT_BINARY_DIR}/ParricConfigVersion.cmake" DESTINATION "${package_dir}")

# ---- pkg-config ----

set(pc_dir "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig")
cmake_path(RELATIVE_PATH CMAKE_INSTALL_PREFIX BASE_DIRECTORY "${pc_dir}" OUTPUT_VARIABLE pc_to_prefix)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_LIBDIR BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}" OUTPUT_VARIABLE prefix_to_lib)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_INCLUDEDIR BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}" OUTPUT_VARIABLE prefix_to_include)
list(TRANSFORM PARRIC_PETSC_INCLUDES PREPEND -I OUTPUT_VARIABLE pc_cflags)
set(pc_libs ${PARRIC_PETSC_LINK})
foreach(library IN LISTS PARRIC_PETSC_LINK)
  cmake_path(GET library PARENT_PATH folder)
  if(IS_ABSOLUTE "${library}" AND NOT folder IN_LIST CMAKE_C_IMPLICIT_LINK_DIRECTORIES)
    list(APPEND pc_libs "-Wl,-rpath,${folder}")
  endif()
endforeach()
list(JOIN pc_cflags " " pc_cflags)
list(JOIN pc_libs " " pc_libs)
configure_file(cmake/parric.pc.in parric.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/parric.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
