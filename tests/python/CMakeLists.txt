if(NOT TARGET parric_python)
  return()
endif()

set(environment "PYTHONPATH=${PROJECT_SOURCE_DIR}/tests:${PROJECT_BINARY_DIR}/python" MPLBACKEND=agg)
foreach(name IN ITEMS functions process are fenicsx)
  parric_add_pytest(python_${name} FILE test_${name}.py ENVIRONMENT ${environment})
endforeach()

if(NOT PARRIC_TEST_WITH_PIP OR NOT PARRIC_PYTHON)
  return()
endif()

# These run in a virtual environment, with packages that Debian lacks or has in older releases.
set(venv "${CMAKE_CURRENT_BINARY_DIR}/venv")
add_test(NAME python_environment COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/make_environment.sh" "${PARRIC_PYTHON}" "${venv}")
set_tests_properties(python_environment PROPERTIES FIXTURES_SETUP python_environment TIMEOUT 900)
set(PARRIC_PYTHON "${venv}/bin/python")
foreach(name IN ITEMS functions pymor scikit_fem)
  parric_add_pytest(python_venv_${name} FILE test_${name}.py ENVIRONMENT ${environment})
  set_tests_properties(python_venv_${name} PROPERTIES FIXTURES_REQUIRED python_environment)
endforeach()
