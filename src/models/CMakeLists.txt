add_library(parric_models STATIC convdiff2d.c heat2d.c laplace3d.c models.c)
target_link_libraries(parric_models PUBLIC Parric::petsc)
