add_executable(dump_matrices dump_matrices.c)
target_link_libraries(dump_matrices PRIVATE parric_io)
set_target_properties(dump_matrices PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

parric_add_c_test(io_round_trip SOURCES round_trip.c LIBRARIES parric_io RANKS 1 3)
parric_add_pytest(io_text FILE test_text.py)
parric_add_pytest(io_petsc FILE test_petsc.py)
parric_add_pytest(io_public_files FILE test_public_files.py)

if(PARRIC_WITH_MATIO)
  parric_add_c_test(io_mat73 SOURCES mat73.c LIBRARIES parric_io "${PARRIC_MATIO_LIBRARY}")
  target_include_directories(test_io_mat73 SYSTEM PRIVATE ${PARRIC_MATIO_INCLUDEDIR})
  parric_add_pytest(io_mat FILE test_mat.py)
endif()
