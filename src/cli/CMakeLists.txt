add_executable(parric_cli errors.c help.c main.c memory.c options.c outputs.c plan.c print.c problem.c progress.c
                          reduced.c summary.c)
set_target_properties(parric_cli PROPERTIES OUTPUT_NAME parric)
target_link_libraries(parric_cli PRIVATE parric_io parric_models Parric::parric m)
