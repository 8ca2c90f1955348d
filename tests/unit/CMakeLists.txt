add_library(unit_support OBJECT explicit.c plant.c)
target_link_libraries(unit_support PUBLIC parric_objects)

parric_add_c_test(unit_dense SOURCES dense.c LIBRARIES unit_support parric_objects)
foreach(name IN ITEMS orthogonalize shifted space)
  parric_add_c_test(unit_${name} SOURCES ${name}.c LIBRARIES unit_support parric_objects RANKS 1 2 3)
endforeach()
