parric_add_pytest(release_program FILE test_program.py)

# A sanitized library cannot be linked into a plain program.
if(NOT PARRIC_SANITIZE)
  parric_add_pytest(release_library FILE test_library.py ENVIRONMENT "CMAKE=${CMAKE_COMMAND}" "CC=${CMAKE_C_COMPILER}")
  set_tests_properties(release_library PROPERTIES RESOURCE_LOCK install)
endif()

# Built here as well, so that the compiler's warnings and clang-tidy see it.
add_executable(release_user user.c)
target_link_libraries(release_user PRIVATE Parric::parric)
set_target_properties(release_user PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
