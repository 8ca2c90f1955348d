# Finds PETSc and SLEPc, and takes MPI and LAPACK from that PETSc's own configuration. Defines
#
#   Parric::petsc             SLEPc, PETSc and MPI, as plain paths that the installed package can repeat
#   PARRIC_LAPACK_LIBRARIES   PETSc's LAPACK and BLAS
#   PARRIC_MPIEXEC            PETSc's launcher with its flags, as a list; empty if PETSc has no MPI
#   PARRIC_HAVE_MUMPS, PARRIC_HAVE_HYPRE, PARRIC_HAVE_SUITESPARSE, PARRIC_HAVE_CXX

find_package(PkgConfig REQUIRED)
set(oldest_petsc 3.18)

set(PETSC_DIR "$ENV{PETSC_DIR}" CACHE PATH "PETSc's folder; empty for the one that pkg-config finds")
set(PETSC_ARCH "$ENV{PETSC_ARCH}" CACHE STRING "The build inside PETSC_DIR; empty for an installed PETSc")
set(SLEPC_DIR "$ENV{SLEPC_DIR}" CACHE PATH "SLEPc's folder; empty for the one in PETSC_DIR, or that pkg-config finds")

# The folder under root that holds the pkg-config file of package, be it built in place or installed.
function(parric_pkgconfig_folder package root result)
  string(TOLOWER ${package} lower_case)
  set(${result} "" PARENT_SCOPE)
  foreach(folder IN ITEMS "${root}/lib/pkgconfig" "${root}/${PETSC_ARCH}/lib/pkgconfig")
    if(EXISTS "${folder}/${package}.pc" OR EXISTS "${folder}/${lower_case}.pc")
      set(${result} "${folder}" PARENT_SCOPE)
    endif()
  endforeach()
endfunction()

# Puts the folder that PETSC_DIR or SLEPC_DIR names ahead of all others. A wrong one must not fall back on the system's.
function(parric_prefer_folder package variable)
  if(NOT ${variable})
    return()
  endif()
  parric_pkgconfig_folder(${package} "${${variable}}" folder)
  if(NOT folder)
    message(FATAL_ERROR "${variable}=${${variable}} with PETSC_ARCH='${PETSC_ARCH}' holds no built ${package}: "
                        "lib/pkgconfig/${package}.pc is missing.")
  endif()
  set(ENV{PKG_CONFIG_PATH} "${folder}:$ENV{PKG_CONFIG_PATH}")
endfunction()

# The value of a macro in a configuration header, or the empty string.
function(parric_header_macro header name result)
  file(STRINGS "${header}" line REGEX "^#define ${name} ")
  string(REGEX REPLACE "^#define ${name} +\"?([^\"]*)\"?$" "\\1" value "${line}")
  set(${result} "${value}" PARENT_SCOPE)
endfunction()

# The words of a variable in PETSc's makefile configuration, as a list.
function(parric_petsc_variable name result)
  file(STRINGS "${petsc_prefix}/lib/petsc/conf/petscvariables" line REGEX "^${name} =" LIMIT_COUNT 1)
  string(REGEX REPLACE "^${name} = *" "" value "${line}")
  separate_arguments(value UNIX_COMMAND "${value}")
  set(${result} "${value}" PARENT_SCOPE)
endfunction()

# The link flags in such a variable. A bare -l, as conda-forge's PETSc has, means the library beside libpetsc if there is one,
# and not the system's of the same name.
function(parric_petsc_libraries name result)
  parric_petsc_variable(${name} flags)
  set(libraries "")
  foreach(flag IN LISTS flags)
    if(NOT flags MATCHES "(^|;)-L" AND flag MATCHES "^-l(.+)")
      set(beside "${PARRIC_PETSC_LIBDIR}/${CMAKE_SHARED_LIBRARY_PREFIX}${CMAKE_MATCH_1}${CMAKE_SHARED_LIBRARY_SUFFIX}")
      if(EXISTS "${beside}")
        set(flag "${beside}")
      endif()
    endif()
    list(APPEND libraries "${flag}")
  endforeach()
  set(${result} "${libraries}" PARENT_SCOPE)
endfunction()

# The folders that the -I flags in such a variable name.
function(parric_petsc_includes name result)
  parric_petsc_variable(${name} folders)
  list(FILTER folders INCLUDE REGEX "^-I")
  list(TRANSFORM folders REPLACE "^-I" "")
  set(${result} "${folders}" PARENT_SCOPE)
endfunction()

# The package's own library. CMake's search would fall back on a system library of that name, and a static one would
# give libparric and the program a PETSc each.
function(parric_own_library package result)
  string(TOUPPER PARRIC_${package} found)
  list(GET ${found}_LIBRARIES 0 name)
  set(library "${${found}_LIBDIR}/${CMAKE_SHARED_LIBRARY_PREFIX}${name}${CMAKE_SHARED_LIBRARY_SUFFIX}")
  if(NOT EXISTS "${library}")
    message(FATAL_ERROR "Parric needs ${package} built as a shared library, and ${library} is missing.")
  endif()
  set(${result} "${library}" PARENT_SCOPE)
endfunction()

# ---- PETSc ----

if(DEFINED PARRIC_CONFIGURED_FOR AND NOT PARRIC_CONFIGURED_FOR STREQUAL "${PETSC_DIR}|${PETSC_ARCH}|${SLEPC_DIR}")
  message(FATAL_ERROR "${CMAKE_BINARY_DIR} was configured for another PETSc or SLEPc: remove it, or use a new build folder.")
endif()

set(saved_pkg_config_path "$ENV{PKG_CONFIG_PATH}")
parric_prefer_folder(SLEPc SLEPC_DIR)
parric_prefer_folder(PETSc PETSC_DIR)

# Failed attempts must leave nothing in the cache, or a corrected PETSC_DIR would have no effect.
unset(PARRIC_PETSC_FOUND CACHE)
unset(PARRIC_SLEPC_FOUND CACHE)
pkg_search_module(PARRIC_PETSC QUIET PETSc petsc)
if(NOT PARRIC_PETSC_FOUND)
  message(FATAL_ERROR "PETSc was not found: set PETSC_DIR, or install libpetsc-real-dev on Debian or Ubuntu.")
endif()
if(PARRIC_PETSC_VERSION VERSION_LESS oldest_petsc)
  message(FATAL_ERROR "Parric needs PETSc ${oldest_petsc} or later, and the one in ${PARRIC_PETSC_PREFIX} is ${PARRIC_PETSC_VERSION}.")
endif()

set(petsc_prefix "${PARRIC_PETSC_PREFIX}")
set(petscconf "${petsc_prefix}/include/petscconf.h")
parric_header_macro("${petscconf}" PETSC_USE_COMPLEX petsc_is_complex)
parric_header_macro("${petscconf}" PETSC_USE_REAL_DOUBLE petsc_is_double)
if(petsc_is_complex)
  message(FATAL_ERROR "Parric needs a PETSc with real scalars, and the one in ${petsc_prefix} is complex.")
elseif(NOT petsc_is_double)
  message(FATAL_ERROR "Parric needs a PETSc in double precision, and the one in ${petsc_prefix} is not.")
endif()
foreach(package IN ITEMS MUMPS HYPRE SUITESPARSE CXX MPIUNI)
  parric_header_macro("${petscconf}" PETSC_HAVE_${package} PARRIC_HAVE_${package})
endforeach()

# ---- SLEPc ----

pkg_search_module(PARRIC_SLEPC QUIET slepc SLEPc)
set(ENV{PKG_CONFIG_PATH} "${saved_pkg_config_path}")
string(REGEX MATCH "^[0-9]+\\.[0-9]+" petsc_release "${PARRIC_PETSC_VERSION}")
string(REGEX MATCH "^[0-9]+\\.[0-9]+" slepc_release "${PARRIC_SLEPC_VERSION}")
if(NOT PARRIC_SLEPC_FOUND OR NOT slepc_release STREQUAL petsc_release)
  message(FATAL_ERROR "No SLEPc ${petsc_release} was found for the PETSc in ${petsc_prefix}: set SLEPC_DIR, "
                      "or install libslepc-real-dev on Debian or Ubuntu.")
endif()

# Without SLEPC_DIR it may be the system's, for another build of the same PETSc release.
parric_header_macro("${PARRIC_SLEPC_PREFIX}/include/slepcconf.h" SLEPC_PETSC_DIR slepc_petsc_dir)
if(PETSC_DIR AND NOT SLEPC_DIR AND IS_DIRECTORY "${slepc_petsc_dir}")
  file(REAL_PATH "${slepc_petsc_dir}" slepc_petsc_dir)
  file(REAL_PATH "${PETSC_DIR}" petsc_dir)
  if(NOT slepc_petsc_dir STREQUAL petsc_dir)
    message(FATAL_ERROR "The SLEPc in ${PARRIC_SLEPC_PREFIX} was built for another PETSc than ${PETSC_DIR}: set SLEPC_DIR.")
  endif()
endif()

# ---- MPI ----

# PETSc was given MPI's flags, or else its compiler is MPI's wrapper. A bare mpicc, as conda-forge's PETSc has, means the one beside
# PETSc if there is one: the first on the PATH may belong to another MPI.
parric_petsc_libraries(MPI_LIB mpi_libraries)
parric_petsc_includes(MPI_INCLUDE mpi_includes)
if(NOT mpi_libraries AND NOT PARRIC_HAVE_MPIUNI)
  parric_petsc_variable(CC petsc_compiler)
  list(GET petsc_compiler 0 petsc_compiler)
  find_program(MPI_C_COMPILER "${petsc_compiler}" HINTS "${petsc_prefix}/bin" REQUIRED DOC "The MPI compiler wrapper that built PETSc")
  find_package(MPI REQUIRED COMPONENTS C)
  set(mpi_includes ${MPI_C_INCLUDE_DIRS})
  set(mpi_libraries ${MPI_C_LIBRARIES})
endif()

set(petsc_mpiexec "")
if(NOT PARRIC_HAVE_MPIUNI)
  parric_petsc_variable(MPIEXEC petsc_mpiexec)
endif()
set(PARRIC_MPIEXEC "${petsc_mpiexec}" CACHE STRING "The launcher for the tests, as a list; it is given -n RANKS")

# ---- The result ----

parric_petsc_libraries(BLASLAPACK_LIB PARRIC_LAPACK_LIBRARIES)
set(PARRIC_PETSC_INCLUDES ${PARRIC_SLEPC_INCLUDE_DIRS} ${PARRIC_PETSC_INCLUDE_DIRS} ${mpi_includes})
parric_own_library(PETSc petsc_library)
parric_own_library(SLEPc slepc_library)
set(PARRIC_PETSC_LINK ${slepc_library} ${petsc_library} ${mpi_libraries} -lm)
list(REMOVE_DUPLICATES PARRIC_PETSC_INCLUDES)
list(REMOVE_DUPLICATES PARRIC_PETSC_LINK)

add_library(parric_petsc INTERFACE)
add_library(Parric::petsc ALIAS parric_petsc)
set_target_properties(parric_petsc PROPERTIES EXPORT_NAME petsc)
target_include_directories(parric_petsc SYSTEM INTERFACE ${PARRIC_PETSC_INCLUDES})
target_link_libraries(parric_petsc INTERFACE ${PARRIC_PETSC_LINK})

set(PARRIC_CONFIGURED_FOR "${PETSC_DIR}|${PETSC_ARCH}|${SLEPC_DIR}" CACHE INTERNAL "")
message(STATUS "Parric uses PETSc ${PARRIC_PETSC_VERSION} in ${petsc_prefix}")
message(STATUS "Parric uses SLEPc ${PARRIC_SLEPC_VERSION} in ${PARRIC_SLEPC_PREFIX}")
if(NOT PARRIC_HAVE_MUMPS)
  message(WARNING "This PETSc has no MUMPS, so Parric will use the best solver that it does have, which may be much slower.")
endif()
