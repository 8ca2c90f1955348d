# The Python package. Under pip it is installed with a libparric of its own. In any other build it is laid out in python/ of the
# build folder, where the tests import it.

if(NOT SKBUILD AND NOT Python_EXECUTABLE AND PARRIC_PYTHON)
  set(Python_EXECUTABLE "${PARRIC_PYTHON}")
endif()
find_package(Python 3.11 QUIET COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND AND SKBUILD)
  message(FATAL_ERROR "The headers of this Python were not found: install python3-dev on Debian or Ubuntu.")
elseif(NOT Python_FOUND)
  message(STATUS "Building without the Python package: Python 3.11 or later with its headers was not found")
  return()
endif()

# The stable ABI lets one build serve every later Python.
add_library(parric_python MODULE core/arrays.c core/handles.c core/module.c core/scope.c core/solve.c core/start.c)
target_compile_definitions(parric_python PRIVATE Py_LIMITED_API=0x030B0000)
target_link_libraries(parric_python PRIVATE parric_io Python::Module)
set_target_properties(parric_io PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
set_target_properties(parric_python PROPERTIES OUTPUT_NAME _core PREFIX "" SUFFIX .abi3.so C_VISIBILITY_PRESET hidden
                                               LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/parric")

if(SKBUILD)
  # Under a name of its own, no other libparric on the library path can take its place.
  set_property(TARGET parric PROPERTY VERSION)
  set_property(TARGET parric PROPERTY SOVERSION)
  set_target_properties(parric PROPERTIES OUTPUT_NAME parric_python)
  set_target_properties(parric parric_python PROPERTIES INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>"
                                                        INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS parric parric_python LIBRARY DESTINATION parric)
else()
  file(MAKE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/parric")
  file(GLOB modules CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" parric/*.py)
  foreach(module IN LISTS modules)
    file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/${module}" "${CMAKE_CURRENT_BINARY_DIR}/${module}" SYMBOLIC)
  endforeach()
endif()
