# Built here as well, so that the compiler's warnings and clang-tidy see it.
add_executable(install_consumer consumer/consumer.c)
target_link_libraries(install_consumer PRIVATE Parric::parric)
set_target_properties(install_consumer PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

# A sanitized library cannot be linked into a plain program, and is not for installing.
if(PARRIC_SANITIZE)
  return()
endif()

set(environment "CMAKE=${CMAKE_COMMAND}" "CPACK=${CMAKE_CPACK_COMMAND}" "CC=${CMAKE_C_COMPILER}" "PARRIC_VERSION=${PROJECT_VERSION}"
                "PETSC_DIR=${PETSC_DIR}" "PETSC_ARCH=${PETSC_ARCH}" "SLEPC_DIR=${SLEPC_DIR}")
parric_add_pytest(install_configure FILE test_configure.py ENVIRONMENT ${environment})
parric_add_pytest(install_prefix FILE test_prefix.py ENVIRONMENT ${environment})
parric_add_pytest(install_packages FILE test_packages.py ENVIRONMENT ${environment} TIMEOUT 600)
if(TARGET parric_python AND PARRIC_TEST_WITH_PIP)
  parric_add_pytest(install_pip FILE test_pip.py ENVIRONMENT ${environment} TIMEOUT 900)
endif()
# Both write the build folder's install_manifest.txt.
set_tests_properties(install_prefix install_packages PROPERTIES RESOURCE_LOCK install)
