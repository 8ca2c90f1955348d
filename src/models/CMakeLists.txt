add_library(parric_models STATIC cantilever2d.c convdiff2d.c heat2d.c laplace3d.c models.c oseen2d.c)
target_link_libraries(parric_models PUBLIC Parric::petsc)
