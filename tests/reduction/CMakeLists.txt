parric_add_pytest(reduction_program FILE test_program.py ENVIRONMENT MPLBACKEND=agg)
if(PARRIC_WITH_MATIO AND NOT PARRIC_SANITIZE)
  parric_add_pytest(reduction_public_models FILE test_public_models.py TIMEOUT 600)
endif()
if(TARGET parric_python)
  parric_add_pytest(reduction_python FILE test_python.py
                    ENVIRONMENT "PYTHONPATH=${PROJECT_SOURCE_DIR}/tests:${PROJECT_BINARY_DIR}/python" MPLBACKEND=agg)
endif()

parric_add_c_test(reduction_library SOURCES library.c LIBRARIES library_test_support RANKS 1 2 3)
target_include_directories(test_reduction_library PRIVATE ..)
