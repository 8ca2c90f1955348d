parric_add_pytest(support_check FILE test_riccati.py)

if(NOT PARRIC_SANITIZE)
  parric_add_c_test(support_leak SOURCES leak.c LIBRARIES Parric::petsc)
  # The program's status is 0 and it must print the leak, so this passes only if the pattern for leaks matches.
  get_test_property(support_leak.np1 FAIL_REGULAR_EXPRESSION leak_pattern)
  set_tests_properties(support_leak.np1 PROPERTIES FAIL_REGULAR_EXPRESSION "PETSC ERROR" PASS_REGULAR_EXPRESSION "${leak_pattern}")
endif()
