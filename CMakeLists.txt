cmake_minimum_required(VERSION 3.21)

list(APPEND CMAKE_MODULE_PATH "${CMAKE_CURRENT_SOURCE_DIR}/cmake")
include(ParricVersion)
parric_read_version("${CMAKE_CURRENT_SOURCE_DIR}/include/parric.h" parric_version)
project(Parric VERSION ${parric_version} LANGUAGES C
        DESCRIPTION "Solver for large sparse algebraic Riccati equations, on PETSc and SLEPc")

option(PARRIC_BUILD_TESTS "Build the tests, examples and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(PARRIC_WERROR "Treat compiler warnings as errors" OFF)
option(PARRIC_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

include(GNUInstallDirs)
include(ParricCompiler)
include(ParricPetsc)
include(ParricDirectSolver)

# The unit tests link the objects, since the shared library hides all but the public names.
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/*.c)
list(FILTER library_sources EXCLUDE REGEX "/src/(cli|io|models)/[^/]+$")
include_directories(src)
add_library(parric_objects OBJECT ${library_sources})
set_target_properties(parric_objects PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_include_directories(parric_objects PUBLIC include)
target_link_libraries(parric_objects PUBLIC Parric::petsc parric_direct_solver ${PARRIC_LAPACK_LIBRARIES} ${CMAKE_DL_LIBS})

add_library(parric SHARED)
add_library(Parric::parric ALIAS parric)
set_target_properties(parric PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_include_directories(parric INTERFACE "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
target_link_libraries(parric PUBLIC Parric::petsc PRIVATE $<BUILD_INTERFACE:parric_objects>)
if(NOT APPLE)
  target_link_options(parric PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map")
endif()

add_subdirectory(src/io)
if(SKBUILD AND PROJECT_IS_TOP_LEVEL) # pip builds the Python package, and nothing else
  add_subdirectory(python)
  return()
endif()
add_subdirectory(src/models)
add_subdirectory(src/cli)

include(ParricInstall)
if(PROJECT_IS_TOP_LEVEL)
  include(ParricPackage)
endif()

if(PARRIC_BUILD_TESTS)
  enable_testing()
  include(ParricTesting)
  if(NOT PARRIC_SANITIZE) # a plain interpreter cannot load a sanitized library
    add_subdirectory(python)
  endif()
  add_subdirectory(runs)
  add_subdirectory(tests)
endif()
