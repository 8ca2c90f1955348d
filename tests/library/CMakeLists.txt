# The library as a program sees it: through parric.h alone.
add_library(library_test_support STATIC support/harness.c support/system.c support/table.c)
target_link_libraries(library_test_support PUBLIC Parric::parric m)

foreach(subject IN ITEMS apply callbacks communicators cycles equations matrices matrix_free method misuse multigrid
                         options output recovery resolve results startup structures)
  parric_add_c_test(library_${subject} SOURCES ${subject}.c LIBRARIES library_test_support RANKS 1 2 3)
endforeach()
target_compile_definitions(test_library_cycles PRIVATE SANITIZED=$<BOOL:${PARRIC_SANITIZE}>)
