foreach(example IN ITEMS reaction_diffusion kalman_filter)
  add_executable(${example} ${example}.c)
  target_link_libraries(${example} PRIVATE Parric::parric)
endforeach()

# benchmark.py runs these.
foreach(benchmark IN ITEMS sweep lme)
  add_executable(benchmark_${benchmark} benchmarks/${benchmark}.c benchmarks/files.c)
  target_link_libraries(benchmark_${benchmark} PRIVATE parric_io)
endforeach()
