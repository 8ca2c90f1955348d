# MUMPS and METIS, where the library can call them itself. Both are optional. Defines the target parric_direct_solver,
# which carries the macros PARRIC_HAVE_MUMPS and PARRIC_HAVE_METIS. Include it after ParricPetsc.

option(PARRIC_CALL_MUMPS "Call PETSc's MUMPS directly, which is faster than through PETSc" ON)
option(PARRIC_CALL_METIS "Order the unknowns with METIS" ON)

include(CheckCSourceCompiles)
add_library(parric_direct_solver INTERFACE)

# Adds package if program links. A static one is inside libpetsc already, and a second copy must be avoided, so that is
# tried first. Then come the flags that PETSc was built with, or else the fallback.
function(parric_use_package package program fallback excuse)
  parric_petsc_includes(${package}_INCLUDE includes)
  parric_petsc_libraries(${package}_LIB libraries)
  if(NOT libraries)
    set(libraries ${fallback})
  endif()
  set(CMAKE_REQUIRED_QUIET ON)
  set(CMAKE_REQUIRED_INCLUDES ${PARRIC_PETSC_INCLUDES} ${includes})
  foreach(extra IN ITEMS "" "${libraries}")
    set(CMAKE_REQUIRED_LIBRARIES ${extra} ${PARRIC_PETSC_LINK})
    unset(PARRIC_PACKAGE_LINKS CACHE) # it may have been installed since the last run
    check_c_source_compiles("${program}" PARRIC_PACKAGE_LINKS)
    if(PARRIC_PACKAGE_LINKS)
      target_compile_definitions(parric_direct_solver INTERFACE PARRIC_HAVE_${package})
      target_include_directories(parric_direct_solver SYSTEM INTERFACE ${includes})
      target_link_libraries(parric_direct_solver INTERFACE ${extra})
      message(STATUS "Parric calls ${package} directly")
      return()
    endif()
  endforeach()
  message(STATUS "Parric will not call ${package} directly, and may be slower: ${excuse}")
endfunction()

if(PARRIC_CALL_MUMPS AND PARRIC_HAVE_MUMPS)
  # The header gives its version only as a string.
  parric_petsc_includes(MUMPS_INCLUDE mumps_includes)
  find_file(PARRIC_MUMPS_HEADER dmumps_c.h HINTS ${PARRIC_PETSC_INCLUDES} ${mumps_includes} NO_CMAKE_PATH NO_CMAKE_ENVIRONMENT_PATH)
  set(mumps_version 0)
  if(PARRIC_MUMPS_HEADER)
    parric_header_macro("${PARRIC_MUMPS_HEADER}" MUMPS_VERSION mumps_version)
  endif()
  if(mumps_version VERSION_GREATER_EQUAL 5.5)
    parric_use_package(MUMPS "#include <dmumps_c.h>\nint main(void) { dmumps_c(0); }" "" "PETSc's libdmumps does not link")
  else()
    message(STATUS "Parric will not call MUMPS directly, and may be slower: no dmumps_c.h of version 5.5 or later was found")
  endif()
endif()

if(PARRIC_CALL_METIS)
  parric_use_package(METIS "#include <metis.h>\nint main(void) { idx_t o[METIS_NOPTIONS]; return METIS_SetDefaultOptions(o); }"
                     -lmetis "it was not found (on Debian: libmetis-dev)")
endif()
