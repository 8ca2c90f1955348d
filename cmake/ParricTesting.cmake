# Registers tests with CTest. Each runs in a folder of its own, with the settings of tests/support/mpi.env.

set(PARRIC_TIMEOUT_SCALE 1 CACHE STRING "A whole number that multiplies every test's time limit")
option(PARRIC_TEST_WITH_PIP "Run the tests that download Python packages" ON)

# The first Python that has what the tests import. Debian's packages serve /usr/bin/python3, which may not be first on PATH.
if(NOT PARRIC_PYTHON)
  foreach(candidate IN ITEMS python3 /usr/bin/python3)
    execute_process(COMMAND ${candidate} -c "import pytest, scipy, sys; print(sys.executable)"
                    OUTPUT_VARIABLE python OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed ERROR_QUIET)
    if(NOT failed)
      set(PARRIC_PYTHON "${python}" CACHE FILEPATH "A Python with pytest and SciPy" FORCE)
      break()
    endif()
  endforeach()
endif()
if(NOT PARRIC_PYTHON)
  message(WARNING "No Python with pytest and SciPy was found, so the tests that need one are disabled.")
endif()

function(parric_set_up_test test timeout)
  if(NOT timeout)
    set(timeout 300)
  endif()
  math(EXPR timeout "${timeout} * ${PARRIC_TIMEOUT_SCALE}")
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/work/${test}")
  file(MAKE_DIRECTORY "${folder}")
  file(STRINGS "${PROJECT_SOURCE_DIR}/tests/support/mpi.env" environment REGEX "^[A-Z]")
  list(JOIN PARRIC_MPIEXEC " " mpiexec)
  list(APPEND environment
       "MPIEXEC_TIMEOUT=${timeout}"
       "OMPI_MCA_orte_tmpdir_base=${folder}" # launchers that share a session folder race to create and remove it
       "PARRIC_BUILD_DIR=${PROJECT_BINARY_DIR}"
       "PARRIC_MPIEXEC=${mpiexec}"
       "PARRIC_SANITIZE=$<BOOL:${PARRIC_SANITIZE}>"
       "PARRIC_TIMEOUT_SCALE=${PARRIC_TIMEOUT_SCALE}"
       "PARRIC_WITH_MATIO=$<BOOL:${PARRIC_WITH_MATIO}>"
       "PYTHONPATH=${PROJECT_SOURCE_DIR}/tests"
       "PYTHONDONTWRITEBYTECODE=1")
  foreach(package IN ITEMS MUMPS HYPRE SUITESPARSE CXX)
    list(APPEND environment "PARRIC_HAVE_${package}=$<BOOL:${PARRIC_HAVE_${package}}>")
  endforeach()
  set_tests_properties(${test} PROPERTIES ENVIRONMENT "${environment}" WORKING_DIRECTORY "${folder}"
                                          TIMEOUT ${timeout} SKIP_RETURN_CODE 111)
endfunction()

# parric_add_mpi_test(<name> TARGET <executable> [RANKS <n>...] [ARGS <argument>...] [TIMEOUT <seconds>])
#
# Adds the test <name>.np<n> for each rank count (default 1). It fails on a nonzero status, or if PETSc reports memory
# that was never freed. Status 111 means skipped; the customary 77 is one of PETSc's error codes.
function(parric_add_mpi_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "TARGET;TIMEOUT" "RANKS;ARGS")
  if(NOT arg_RANKS)
    set(arg_RANKS 1)
  endif()
  # PETSc's tracing pads each allocation, which would hide small overruns from the address sanitizer.
  if(NOT PARRIC_SANITIZE)
    list(APPEND arg_ARGS -malloc_dump)
  endif()
  foreach(ranks IN LISTS arg_RANKS)
    if(PARRIC_MPIEXEC)
      set(launcher ${PARRIC_MPIEXEC} -n ${ranks})
    elseif(ranks GREATER 1)
      continue()
    endif()
    add_test(NAME ${name}.np${ranks} COMMAND ${launcher} $<TARGET_FILE:${arg_TARGET}> ${arg_ARGS})
    parric_set_up_test(${name}.np${ranks} "${arg_TIMEOUT}")
    if(ranks EQUAL 1) # MUMPS polls even then, and would give its core away at every poll
      set_property(TEST ${name}.np1 APPEND PROPERTY ENVIRONMENT OMPI_MCA_mpi_yield_when_idle=0)
    endif()
    set_tests_properties(${name}.np${ranks} PROPERTIES FAIL_REGULAR_EXPRESSION "\\[ *[0-9]+\\] *[0-9]+ bytes")
  endforeach()
endfunction()

# parric_add_c_test(<name> SOURCES <file>... [LIBRARIES <target>...] [RANKS ...] [ARGS ...] [TIMEOUT ...])
#
# Builds the executable test_<name> and adds it as above. LIBRARIES defaults to Parric::parric; a test of the
# library's internals names parric_objects.
function(parric_add_c_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "TIMEOUT" "SOURCES;LIBRARIES;RANKS;ARGS")
  if(NOT arg_LIBRARIES)
    set(arg_LIBRARIES Parric::parric)
  endif()
  add_executable(test_${name} ${arg_SOURCES})
  target_link_libraries(test_${name} PRIVATE ${arg_LIBRARIES})
  set_target_properties(test_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  parric_add_mpi_test(${name} TARGET test_${name} RANKS ${arg_RANKS} ARGS ${arg_ARGS} TIMEOUT ${arg_TIMEOUT})
endfunction()

# parric_add_pytest(<name> FILE <file> [ARGS <pytest argument>...] [ENVIRONMENT <name=value>...] [TIMEOUT <seconds>])
#
# CTest shows it as skipped if all of its cases were, so cases that need ../shared belong in a file of their own.
function(parric_add_pytest name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "FILE;TIMEOUT" "ARGS;ENVIRONMENT")
  cmake_path(ABSOLUTE_PATH arg_FILE)
  add_test(NAME ${name} COMMAND "${PARRIC_PYTHON}" -m pytest -q -rs -p support.plugin -p no:cacheprovider
                                "--basetemp=${CMAKE_CURRENT_BINARY_DIR}/work/${name}/tmp" "${arg_FILE}" ${arg_ARGS})
  parric_set_up_test(${name} "${arg_TIMEOUT}")
  set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT ${arg_ENVIRONMENT})
  if(NOT PARRIC_PYTHON)
    set_tests_properties(${name} PROPERTIES DISABLED ON)
  endif()
endfunction()
